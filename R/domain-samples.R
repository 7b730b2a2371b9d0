# Samples share no ground, so they need no common grid. Each is read as a domain, and is kept only
# as rows: values of the covariates, with the `events` and the `background` that have them.

# One continuous covariate is averaged within classes, cut at so many quantiles of the events and of
# the background. With more covariates, so many sites stand for the background.
sample_detail <- c(classes = 100, sites = 4000)

read_sample_data <- function(parts, covariates, area, design) {
  if (all(vapply(covariates, is.null, NA))) {
    stop_input(
      "covariate", "is needed: samples share no ground, so their places cannot be compared.",
      "Give each sample's maps, or name a type of event.", refusal = "separate_ground"
    )
  }
  check_unused(c(times = !is.null(area$times)), "to samples")
  area$rivals <- TRUE
  recorded(sample_data(sample_study(parts, covariates, area, design)))
}

# Groups of patterns are samples if they have their own maps and are not cut by date, or if their
# windows have no part in common.
are_sample_groups <- function(groups, covariates, area) {
  dated <- isTRUE(plain_names(area$by)[1] %in% c(calendar_units, "season")) || !is.null(area$times)
  frames <- lapply(
    Filter(spatstat.geom::is.ppp, unlist(lapply(groups, patterns_in), FALSE)), `[[`, "window"
  )
  apart <- function(axis) {
    ends <- vapply(frames, `[[`, numeric(2), axis)
    length(frames) > 1 && max(ends[1, ]) >= min(ends[2, ])
  }
  !dated && (has_own_maps(c(covariates, area)) || apart("xrange") || apart("yrange"))
}

patterns_in <- function(X) {
  if (inherits(X, "hyperframe")) hyperframe_patterns(X) else if (is_collection(X)) X
}

# What `read()` gives, unless the patterns are samples: then their data, of class "sample_data".
unless_samples <- function(X, covariates, area, design, read) {
  if (!names_samples(covariates, area, design)) {
    if (!area$within) {
      return(read())
    }
    tried <- held_back(read())
    if (!identical(tried$error$refusal, "separate_ground")) {
      value <- released(tried)
      return(if (is.null(tried$error)) value else stop(tried$error))
    }
  }
  structure(read_sample_data(list(X), covariates, area, design), class = "sample_data")
}

# The `columns`, `events`, `background` and `sample` of all the rows; the `samples` that were used;
# and what the domains have in common.
sample_data <- function(study) {
  used <- which(is.na(study$samples$lacks))
  check_limit(length(used), "samples", "X", "samples", "Merge some of them.")
  if (length(used) == 0) leave_out_samples(study$samples)
  given <- rows_given(study$sets)
  study$sets[-used] <- study$sets[used[1]]
  area <- shared_area(study, used[1])
  advance <- progress(length(used), "Reading samples")
  kept <- new.env()
  read <- function(k) {
    on.exit(advance())
    layers <- argument_layers(lapply(study$covariates, for_pattern, k))
    domain <- naming_pattern(names(study$sets)[k], {
      own <- pooled_domain(study$sets[k], layers, lapply(area, for_pattern, k), study$args[k], 0)
      kept$first <- kept$first %||% c(own, list(from = attr(layers, "from")))
      like_first(own, kept$first)
    })
    if (setequal(names(layers), names(domain$columns))) layers <- layers[names(domain$columns)]
    sample_rows(domain, layers, kept$first$from == rev(kept$first$from)[1])
  }
  parts <- with_summed_losses(with_few_warnings(lapply(used, read)))
  samples <- study$samples
  samples$lacks[used] <- vapply(parts, `[[`, "", "lacks")
  leave_out_samples(samples)
  parts <- parts[is.na(samples$lacks[used])]
  if (has_controls(kept$first)) {
    owners <- unique(
      cbind(vapply(parts, `[[`, "", "controls"), samples$subject[is.na(samples$lacks)])
    )
    if (anyDuplicated(owners[, 1]) > 0) stop_shared_controls()
  }
  c(stacked_rows(parts, kept$first), list(
    samples = data.frame(
      samples[is.na(samples$lacks), c("sample", "subject", "group")],
      events = vapply(parts, function(own) sum(own$events), 1),
      area = vapply(parts, `[[`, 1, "area"), row.names = NULL
    ),
    left_out = stats::setNames(
      samples[!is.na(samples$lacks), c(1, 3, 4)], c("sample", "group", "reason")
    ),
    estimated = any(study$estimated), given = given
  ))
}

leave_out_samples <- function(samples) {
  reasons <- split(samples$sample, samples$lacks)
  if (!anyNA(samples$lacks)) {
    stop_input("X", "has no sample that can be used: they have {names(reasons)}.")
  }
  for (reason in names(reasons)) {
    names <- reasons[[reason]]
    warn_user("Left out {length(names)} sample{?s} with {reason}: {some_of(names)}.")
  }
}

# Warnings that differ only in their numbers are given once, with a count.
with_few_warnings <- function(code) {
  held <- new.env()
  value <- withCallingHandlers(code, ppgof_warning = function(w) {
    if (!is.null(w$lost)) return()
    kind <- rlang::hash(gsub("`[^`]*`|[0-9.,]+|s\\b|\\b(is|are)\\b|\\s", "", conditionMessage(w)))
    held[[kind]] <- list(first = held[[kind]]$first %||% w, count = 1 + (held[[kind]]$count %||% 0))
    invokeRestart("muffleWarning")
  })
  for (own in as.list(held, sorted = TRUE)) {
    if (own$count > 1) {
      own$first$body <- c(
        own$first$body, i = paste("Likewise in", count_of(own$count - 1, "other sample"))
      )
    }
    rlang::cnd_signal(own$first)
  }
  value
}

# `tested` marks the columns that the question is about.
sample_rows <- function(domain, layers, tested) {
  events <- point_values(domain, layers, domain$events)
  ground <- function() {
    exposure <- site_background(domain) * frame_coverage(domain$grid)
    list(columns = lapply(domain$columns, `[`, exposure > 0), weights = exposure[exposure > 0])
  }
  background <- on_baseline(domain,
    flat = ground(), map = ground(),
    controls = point_values(domain, layers, domain$baseline$controls)
  )
  varies <- function(z, own) !is_constant(if (has_controls(domain)) c(z, own) else z)
  lacks <- if (length(events$weights) == 0) {
    "no events"
  } else if (!any(unlist(Map(varies, background$columns, events$columns))[tested])) {
    "a constant covariate"
  }
  if (!is.null(lacks)) {
    return(list(lacks = lacks))
  }
  if (!has_controls(domain)) {
    # Beyond the background's values an event would seem infinitely likely.
    within <- function(z, all) if (is.numeric(z)) pmin(pmax(z, min(all)), max(all)) else z
    events$columns <- Map(within, events$columns, background$columns)
  }
  parts <- shortened_rows(events, background, has_controls(domain))
  sizes <- lengths(lapply(parts, `[[`, "weights"))
  list(
    columns = Map(c, parts[[1]]$columns, parts[[2]]$columns),
    events = c(parts[[1]]$weights, numeric(sizes[2])),
    background = c(numeric(sizes[1]), parts[[2]]$weights),
    area = sum(site_shares(domain$grid) * frame_coverage(domain$grid)) * pixel_measure(domain$grid),
    categories = lapply(domain$columns, function(z) {
      if (is.factor(z)) c(tapply(rep_len(site_shares(domain$grid), length(z)), z, sum, default = 0))
    }),
    lacks = NA_character_, controls = rlang::hash(domain$baseline$controls[c("x", "y")])
  )
}

# The covariates at some points. A distance or a function is read at the points themselves: pixels
# would blur it more in a large window than in a small one.
point_values <- function(domain, layers, points) {
  grid <- domain$grid
  xy <- do.call(cbind, unname(on_ground(grid, points)))
  exact <- function(layer, column) {
    values <- column[points$sites]
    if (!all(is.numeric(column), is.function(layer), length(values) > 0)) {
      return(values)
    }
    found <- if (!is.null(attr(layer, "distances"))) {
      attr(layer, "distances")(xy, grid)
    } else if (is.null(attr(layer, "on_grid")) && !inherits(layer, "linfun") &&
      is.na(attr(layer, "period") %||% NA)) {
      own <- project(xy, grid$crs, grid$source, "covariate")
      blaming("covariate", "failed when called as function(x, y)", layer(own[, 1], own[, 2]))
    }
    if (length(found) == length(values)) ifelse(is.finite(found), found, values) else values
  }
  columns <- stats::setNames(Map(exact, layers, domain$columns), names(domain$columns))
  list(columns = columns, weights = rep(1, length(points$sites)))
}

shortened_rows <- function(events, background, controls) {
  numeric <- which(vapply(events$columns, is.numeric, NA))
  count <- length(background$weights)
  if (length(numeric) > 1) {
    if (!controls && count > sample_detail[["sites"]]) {
      some <- golden_sample(count, sample_detail[["sites"]])
      background <- list(
        columns = lapply(background$columns, `[`, some), weights = background$weights[some]
      )
    }
    return(list(events, background))
  }
  edges <- if (length(numeric) == 1) {
    quantiles <- function(z) sort(z)[evenly(length(z), sample_detail[["classes"]])]
    all <- background$columns[[numeric]]
    sort(unique(c(
      quantiles(events$columns[[numeric]]), quantiles(all), seq(min(all), max(all), length.out = 40)
    )))
  }
  lapply(list(events, background), function(part) {
    class <- 0
    for (z in part$columns) {
      own <- if (is.numeric(z)) findInterval(z, edges) else as.integer(z)
      class <- class * (max(own) + 1) + own
    }
    sums <- function(values) c(rowsum(values, class, reorder = FALSE))
    weights <- sums(part$weights)
    mean <- function(z) {
      if (is.numeric(z)) sums(z * part$weights) / weights else z[!duplicated(class)]
    }
    list(columns = lapply(part$columns, mean), weights = weights)
  })
}

stacked_rows <- function(parts, first) {
  stacked <- function(read) unlist(lapply(parts, read), use.names = FALSE)
  columns <- lapply(seq_along(first$columns), function(k) {
    column <- stacked(function(own) own$columns[[k]])
    if (is.factor(column)) droplevels(column) else column
  })
  names(columns) <- names(first$columns)
  areas <- function(k) {
    all <- unlist(lapply(parts, function(own) own$categories[[k]]))
    if (length(all) > 0) c(tapply(all, factor(names(all), levels(columns[[k]])), sum))
  }
  Map(check_covariate, columns, names(columns), first$from)
  list(
    columns = columns, events = stacked(function(own) own$events),
    background = stacked(function(own) own$background),
    sample = rep(seq_along(parts), vapply(parts, function(own) length(own$events), 1)),
    areas = stats::setNames(lapply(seq_along(columns), areas), names(columns)),
    periods = first$periods, from = first$from, baseline = first$baseline$kind,
    grid = first$grid[intersect(c("units", "crs"), names(first$grid))]
  )
}

# The data of only some samples.
some_samples <- function(data, kept) {
  rows <- kept[data$sample]
  data$columns <- lapply(data$columns, `[`, rows)
  data[c("events", "background")] <- lapply(data[c("events", "background")], `[`, rows)
  data$sample <- cumsum(kept)[data$sample[rows]]
  data$samples <- droplevels(data$samples[kept, ])
  data
}
