# Samples in their own windows: lists, hyperframes and tables, and the names in them. A `design` has
# the user's `group`, `subject` and `type`.

# Do the arguments say that the patterns are samples?
names_samples <- function(covariates, area, design) {
  given <- !vapply(design, is.null, NA)
  check_unused(given & !area$within, "without `clusters = \"within\"`")
  named <- length(unlist(lapply(c(covariates, area[c("baseline", "window")]), named_parts))) > 0
  area$within && (any(given) || named)
}

# The strings in an argument that are not files or coordinates.
named_parts <- function(x) {
  if (is_collection(x)) {
    unlist(lapply(x, named_parts))
  } else {
    if (is.character(x)) Filter(names_columns, x)
  }
}

# A study as from split_study(), with the table `samples` of each set's `subject` and `group`. The
# `parts` are the user's groups, or else all the samples as one.
sample_study <- function(parts, covariates, area, design) {
  if (is.numeric(design$type) || is.factor(design$type)) design$type <- as.character(design$type)
  wanted <- unique(
    c(unlist(lapply(covariates, named_parts)), named_parts(area$baseline), design$type)
  )
  if (!is.null(design$type) && (!is.character(design$type) || anyNA(design$type))) {
    stop_input("type", "must name one or more types of event.")
  }
  area$expected <- if (length(parts) == 1) map_names(c(covariates, area))
  read <- joined_samples(lapply(parts, read_samples, area, design, wanted))
  area$expected <- NULL
  samples <- sample_table(read, design)
  if (isTRUE(read$unordered)) check_named_maps(c(covariates, area), design, read)
  types <- setdiff(wanted, c(names(read$columns), if (identical(area$baseline, "others")) "others"))
  check_types_held(types, read, c(stats::setNames(covariates, covariate_args(covariates)),
    area["baseline"], design["type"]
  ))
  references <- intersect(unlist(lapply(covariates, named_parts)), types)
  own <- intersect(design$type, types)
  roles <- list(
    references = references, events = own, controls = intersect(named_parts(area$baseline), types)
  )
  if (length(unlist(roles)) > 0) read$sets <- with_known_types(read$sets)
  covariates <- lapply(covariates, sample_maps, read)
  area[c("baseline", "window")] <- list(
    sample_baseline(area$baseline, read, roles), column_maps(area$window, read, "window")
  )
  covariates <- Map(opened_leaves, covariates, covariate_args(covariates))
  area["baseline"] <- list(opened_leaves(area$baseline, "baseline"))
  study <- split_study(NULL, covariates, area, read[c("sets", "args", "named")])
  study <- with_sample_windows(study)
  study$sets <- response_sets(study$sets, roles)
  study$samples <- samples
  study$samples$lacks <- lacking_parts(study, read$sets, references)
  if (length(unlist(roles)) > 0) notice_event_types(study$sets[is.na(study$samples$lacks)], roles)
  study
}

# The `sets` of one part, with their `types`; and what else is known of each sample, as `columns`.
read_samples <- function(X, area, design, wanted) {
  X <- opened(X, "X")
  if (inherits(X, "hyperframe")) {
    columns <- lapply(stats::setNames(nm = names(X)), function(name) {
      column <- X[, name, drop = TRUE]
      if (nrow(X) == 1 && !is.atomic(column)) list(column) else column
    })
    events <- columns[[events_column(columns, design$type, c(wanted, named_parts(area$window)))]]
    X <- stats::setNames(lapply(events, identity), row.names(X))
  } else if (is_collection(X) && !is_xy_list(X)) {
    columns <- list()
  } else {
    return(table_samples(X, area$by, design, wanted, area$expected))
  }
  read <- read_patterns(X, area$by)
  read$sets <- lapply(read$sets, with_sample_types, setdiff(wanted, names(columns)))
  c(read, list(columns = columns))
}

events_column <- function(columns, type, taken) {
  patterns <- names(
    Filter(function(own) is.list(own) && inherits(own[[1]], c("ppp", "lpp")), columns)
  )
  found <- if (any(type %in% patterns)) intersect(type, patterns) else setdiff(patterns, taken)
  if (length(found) != 1) {
    stop_input(
      "X", "must have one column of events, but has {length(found)}.",
      if (length(found) > 1) "Name one of {.val {found}} as `type`."
    )
  }
  found
}

# A sample with no rows is known from its level, or from being `expected` for its map.
table_samples <- function(X, by, design, wanted, expected) {
  points <- read_points(X, "X")
  marks <- mark_frame(points)
  named <- Filter(rlang::is_string, design[c("group", "subject")])
  if (is.null(by) && is.null(named$subject)) {
    stop_input("by", "must name the column of `X` that tells its samples apart.")
  }
  keys <- by %||% unlist(named[intersect(c("subject", "group"), names(named))])
  if (is.null(by)) {
    tell_user("Each value of {.val {keys}} is taken as one sample. If it has several, give `by`.")
  }
  args <- if (is.null(by)) names(keys) else "by"
  labels <- Map(function(name, arg) as_labels(mark_column(marks, name, arg)), keys, args)
  sample <- interaction(unname(labels), drop = length(keys) > 1, lex.order = TRUE, sep = " ")
  if (all(levels(droplevels(sample)) %in% expected)) sample <- factor(sample, expected)
  used <- unlist(
    Map(column_name, list(marks), c(keys, named), c(rep_len(args, length(keys)), names(named)))
  )
  for (name in used) points <- with_column_used(points, name)
  points <- with_sample_types(points, wanted, used)
  note_facts("X", Patterns = paste("One for each value of", paste(keys, collapse = " and ")))
  of_sample <- function(name, arg) {
    values <- as_labels(mark_column(marks, name, arg))
    pairs <- which(!duplicated(cbind(sample, values)) & !is.na(sample))
    twice <- sample[pairs][duplicated(sample[pairs])]
    if (length(twice) > 0) {
      stop_input(
        arg, "has several values in the sample {.val {as.character(twice[1])}}.",
        "If samples are numbered within each, give `by = c(\"{name}\", \"{keys[1]}\")`."
      )
    }
    values[match(seq_len(nlevels(sample)), as.integer(sample))]
  }
  columns <- stats::setNames(Map(of_sample, named, names(named)), unlist(named))
  unordered <- is.unsorted(unique(as.integer(sample)), na.rm = TRUE) &&
    all(vapply(marks[used[seq_along(keys)]], is.character, NA))
  c(split_points(points, sample), list(columns = columns, unordered = unordered))
}

# The points with the `types` that are in the column which holds the `wanted` names.
with_sample_types <- function(points, wanted, used = NULL) {
  marks <- mark_frame(points)
  numeric <- Filter(function(name) is.numeric(marks[[name]]), wanted)
  if (length(numeric) > 0) stop_without_map("covariate")
  coded <- length(wanted) > 0 && all(grepl("^[0-9]+$", wanted))
  codes <- if (coded) {
    names(Filter(function(own) is.numeric(own) && all(own %% 1 == 0, na.rm = TRUE), marks))
  }
  categories <- setdiff(c(category_names(marks), codes), used)
  held <- vapply(marks[categories], function(own) sum(wanted %in% own), 1)
  best <- categories[held == max(held, 0) & (held > 0 | length(held) == 1)]
  if (length(best) > 1) {
    stop_input("X", "has {.val {wanted}} in the columns {.val {best}}.", "Drop all but one.")
  }
  if (length(best) == 1 && length(wanted) > 0) {
    if (is.data.frame(points$marks)) points <- with_column_used(points, best)
    points$types <- as_labels(marks[[best]])
  }
  points
}

# The alphabet's order of some samples is not that of their table, so neither can be supposed.
check_named_maps <- function(maps, design, read) {
  unnamed <- unlist(across_maps(Filter(has_own_maps, maps), function(own) is.null(names(own))))
  listed <- names(Filter(function(own) length(own) > 1, design[c("group", "subject")]))
  if (isTRUE(any(unnamed)) || length(listed) > 0) {
    stop_input(
      "by", "has labels that are in one order in the table, and another in the alphabet.",
      "Name each sample's maps, and give groups as columns; or make it a factor, in their order."
    )
  }
}

with_known_types <- function(sets) {
  unknown <- lapply(sets, function(set) which(is.na(set$types)))
  if (sum(lengths(unknown)) > 0) {
    warn_user("Dropped {sum(lengths(unknown))} point{?s} with no type.")
  }
  Map(function(set, rows) {
    note_rows(set, rows, "no type")
    if (length(rows) > 0) some_points(set, -rows) else set
  }, sets, unknown)
}

joined_samples <- function(parts) {
  if (length(parts) == 1) {
    return(parts[[1]])
  }
  joined <- function(read) do.call(c, unname(lapply(parts, read)))
  sets <- joined(function(part) part$sets)
  groups <- rep(names(parts), vapply(parts, function(part) length(part$sets), 1))
  named <- all(joined(function(part) part$named)) && !anyDuplicated(names(sets))
  if (!named) names(sets) <- paste0(groups, ": ", sub("^pattern ", "", names(sets)))
  shared <- Reduce(intersect, lapply(parts, function(part) names(part$columns)))
  column <- function(name) {
    joined(function(part) {
      own <- part$columns[[name]]
      if (is.list(own)) lapply(own, identity) else as.character(own)
    })
  }
  list(
    sets = sets, args = rep("X", length(sets)), named = named,
    columns = lapply(stats::setNames(nm = shared), column), groups = factor(groups, names(parts))
  )
}

sample_table <- function(read, design) {
  count <- length(read$sets)
  filled <- vapply(read$sets, function(set) nrow(set$xy) > 0, NA)
  labels <- function(arg) {
    given <- design[[arg]]
    if (rlang::is_string(given)) {
      given <- read$columns[[given]] %||% stop_input(
        arg, "must name a column of a hyperframe or a table, or have a value for each sample.",
        if (length(read$columns) > 0) "The columns are {.val {names(read$columns)}}."
      )
    }
    if (!is.atomic(given) || length(given) != count || anyNA(given[filled])) {
      stop_input(arg, "must have one value, and no NA, for each of the {count} samples.")
    }
    droplevels(as_labels(given))
  }
  check_unused(c(group = !is.null(design$group) && !is.null(read$groups)), "to listed groups")
  list2DF(list(
    sample = names(read$sets),
    subject = if (is.null(design$subject)) names(read$sets) else as.character(labels("subject")),
    group = read$groups %||% if (is.null(design$group)) {
      factor(rep("all", count))
    } else {
      labels("group")
    }
  ))
}

# `given` has the arguments that may name types.
check_types_held <- function(types, read, given) {
  held <- unique(unlist(lapply(read$sets, function(set) levels(droplevels(as.factor(set$types))))))
  for (name in setdiff(types, held)) {
    known <- c(names(Filter(is.list, read$columns)), held)
    stop_input(
      names(Filter(function(own) name %in% named_parts(own), given))[1],
      "is {.val {name}}, which is no file, column of maps or type of event.",
      if (length(known) > 0) "There are {some_of(known, 8)}."
    )
  }
}

for_samples <- function(maps, read) {
  structure(stats::setNames(lapply(maps, identity), names(read$sets)), class = "per_pattern")
}

column_maps <- function(x, read, arg) {
  if (length(named_parts(x)) == 0) {
    return(x)
  }
  if (length(x) != 1 || !is.list(read$columns[[x]])) {
    stop_input(arg, "is {.val {x}}, which is no file or column of maps.")
  }
  for_samples(read$columns[[x]], read)
}

# Covariates with maps in the place of each name: a column's, or the distance to a type.
sample_maps <- function(x, read) {
  if (length(named_parts(x)) == 0) {
    return(x)
  }
  x <- as.list(x)
  for (k in which(lengths(lapply(x, named_parts)) > 0)) {
    name <- x[[k]]
    if (!rlang::is_string(name)) {
      x[[k]] <- sample_maps(name, read)
      next
    }
    column <- name %in% names(read$columns)
    x[[k]] <- if (column) {
      column_maps(name, read, "covariate")
    } else {
      for_samples(lapply(read$sets, distance_to_type, name), read)
    }
    if (!nzchar(rlang::names2(x)[k])) names(x)[k] <- paste0(if (!column) "the distance to ", name)
  }
  stats::setNames(x, rlang::names2(x))
}

is_of_type <- function(set, types) {
  rep_len(as.character(set$types %||% NA) %in% types, nrow(set$xy))
}

# A sample that lacks the type is left out, so its place is only held.
distance_to_type <- function(set, type) {
  xy <- set$xy[is_of_type(set, type) & stats::complete.cases(set$xy), , drop = FALSE]
  if (nrow(xy) == 0) {
    return("x")
  }
  frame <- spatstat.geom::owin(range(xy[, 1]) + c(-1, 1), range(xy[, 2]) + c(-1, 1))
  distance_layer(new_ppp(xy[, 1], xy[, 2], with_crs(frame, set$crs)), "points", "covariate")
}

sample_baseline <- function(baseline, read, roles) {
  others <- identical(baseline, "others") && length(roles$controls) == 0 &&
    is.null(read$columns[["others"]])
  if (!others && length(roles$controls) == 0) {
    return(column_maps(baseline, read, "baseline"))
  }
  if (others && length(roles$events) == 0) {
    stop_input("type", "must say which type the events are, if the \"others\" are their controls.")
  }
  controls <- function(set) {
    rows <- if (others) {
      !is_of_type(set, c(roles$events, roles$references))
    } else {
      is_of_type(set, roles$controls)
    }
    set <- replace(some_points(set, which(rows)), c("marks", "doubts"), list(NULL))
    structure(set, class = "read_points")
  }
  for_samples(lapply(read$sets, controls), read)
}

# The events of each sample: those of the type asked for, or all that have no other role.
response_sets <- function(sets, roles) {
  twice <- unlist(roles)[duplicated(unlist(roles))]
  if (length(twice) > 0) {
    stop_input("type", "{.val {twice[1]}} can be only one of the events, controls and covariate.")
  }
  if (length(unlist(roles)) == 0) {
    return(sets)
  }
  lapply(sets, function(set) {
    rows <- if (length(roles$events) > 0) {
      is_of_type(set, roles$events)
    } else {
      !is_of_type(set, unlist(roles))
    }
    replace(some_points(set, which(rows)), c("marks", "given"), list(NULL, sum(rows)))
  })
}

notice_event_types <- function(sets, roles) {
  types <- unique(unlist(lapply(sets, function(set) unique(as.character(set$types)))))
  note_facts("X", Events = paste("Those of type", some_of(types, 8)))
  if (length(roles$events) == 0 && length(types) > 1) {
    tell_user("The events are those of all the other types: {some_of(types)}. Choose with `type`.")
  }
}

# A sample with no window, and no raster of its own to give one, gets that of all its points.
with_sample_windows <- function(study) {
  rasters <- function(k) {
    own <- unlist(lapply(study$covariates, own_maps_of, k), recursive = FALSE)
    any(
      vapply(own, function(map) any(vapply(read_covariates(map, "covariate"), is_gridded, NA)), NA)
    )
  }
  bare <- vapply(study$sets, function(set) is.null(set$window), NA) & is.null(study$area$window)
  if (any(bare) && suppressMessages(rasters(which(bare)[1]))) bare[] <- FALSE
  for (k in which(bare)) {
    xy <- study$sets[[k]]$xy
    xy <- unique(xy[stats::complete.cases(xy), , drop = FALSE])
    spread <- nrow(xy) >= limits$fewest_events && qr(scale(xy, scale = FALSE))$rank == 2
    if (spread) study$sets[[k]]$window <- spatstat.geom::ripras(xy[, 1], xy[, 2])
  }
  if (any(bare)) tell_user("No windows were given, so each is estimated from its sample's points.")
  c(study, list(estimated = bare))
}

own_maps_of <- function(x, k) {
  if (inherits(x, "per_pattern")) {
    list(for_pattern(x, k))
  } else if (is_collection(x)) {
    unlist(lapply(x, own_maps_of, k), recursive = FALSE)
  }
}

# What each sample lacks, if it must be left out; otherwise NA. `all` has all their points.
lacking_parts <- function(study, all, references) {
  lacks <- function(k) {
    set <- study$sets[[k]]
    controls <- if (has_own_maps(study$area$baseline)) study$area$baseline[[k]]
    count <- if (inherits(controls, "read_points")) {
      nrow(controls$xy)
    } else {
      if (inherits(controls, "ppp")) controls$n
    }
    absent <- Filter(function(type) !any(is_of_type(all[[k]], type)), references)
    empty <- vapply(
      unlist(lapply(study$covariates, own_maps_of, k), recursive = FALSE), is_empty_map, NA
    )
    c(
      if (nrow(set$xy) == 0) "no events", sprintf("no %s", absent),
      if (any(empty)) "nothing to measure a distance to", if (isTRUE(count == 0)) "no controls",
      if (study$estimated[k] && is.null(set$window)) "too few points for a window", NA
    )[1]
  }
  vapply(seq_along(all), function(k) as.character(lacks(k)), "")
}

is_empty_map <- function(map) inherits(map, c("ppp", "psp")) && map$n == 0
