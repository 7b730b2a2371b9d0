# Several patterns: reading them, and finding them among pooled events.

# The patterns of a comparison. With `own` maps, a pattern may be empty.
read_groups <- function(X, Y, by, labels, own = FALSE, expected = NULL, times = NULL) {
  listed <- is_collection(X) || inherits(X, "hyperframe")
  if (!is.null(Y)) {
    return(pair_of_groups(X, Y, by, labels, listed))
  }
  groups <- if (listed || !is.null(by)) {
    read_patterns(X, by, expected, times)
  } else {
    marked_groups(read_points(X, "X"))
  }
  if (!own) groups <- without_empty(groups, listed)
  if (length(groups$sets) < 2) {
    stop_input("X", "must hold at least two patterns, or `Y` must be given.")
  }
  if (!own) check_limit(length(groups$sets), "patterns", "X", "patterns", "Merge some of them.")
  groups
}

# An empty pattern has no distribution to compare. One that was `listed` is named in a warning or,
# if it leaves nothing to compare, in an error later on.
without_empty <- function(groups, listed) {
  used <- vapply(groups$sets, function(set) nrow(set$xy) > 0, logical(1))
  if (listed && (all(used) || sum(used) < 2)) {
    return(groups)
  }
  if (listed) warn_user("Left out {.val {names(which(!used))}}, which {?has/have} no events.")
  replace(groups, c("sets", "args"), list(groups$sets[used], groups$args[used]))
}

split_points <- function(points, groups) {
  if (anyNA(groups)) warn_user("Dropped {sum(is.na(groups))} event{?s} of `X` with no group.")
  note_rows(points, which(is.na(groups)), "no group")
  points$marks <- NULL
  sets <- lapply(split(seq_along(groups), groups), some_points, points = points)
  sets[-1] <- lapply(sets[-1], replace, c("doubts", "given"), list(NULL, 0))
  list(
    sets = sets, args = sprintf("X (%s)", unbraced(levels(groups))), named = TRUE
  )
}

group_rows <- function(events) {
  Map(function(end, size) end - size + seq_len(size), events$ends, diff(c(0, events$ends)))
}

subset_groups <- function(events, members) {
  rows <- group_rows(events)[members]
  c(lapply(events[c("sites", "x", "y")], `[`, unlist(rows)), list(ends = cumsum(lengths(rows))))
}

# Named `sets` of points, the `args` by which a message refers to each, and whether the user
# `named` them. `expected` are groups that a column `by` may lack.
read_patterns <- function(X, by, expected = NULL, times = NULL) {
  if (inherits(X, "hyperframe")) X <- hyperframe_patterns(X)
  listed <- is_collection(X) && !is_xy_list(X)
  if (!is.null(by)) {
    check_unused(c(by = listed), "to several patterns")
    points <- read_points(X, "X")
    if (is_calendar_cut(points, by)) {
      return(
        with_expected(calendar_groups(points, event_times(points, times), by)$groups, expected)
      )
    }
    groups <- mark_column(mark_table(points, by), by, "by")
    groups <- if (is.character(groups)) {
      in_calendar_order(as_labels(groups))
    } else {
      with_composed_levels(groups)
    }
    note_facts("X", Patterns = paste("One for each value of", by))
    if (all(levels(droplevels(groups)) %in% expected)) groups <- factor(groups, expected)
    return(split_points(with_column_used(points, by), groups))
  }
  if (!listed) {
    return(list(sets = list(`pattern 1` = read_points(X, "X")), args = "X", named = FALSE))
  }
  if (length(X) == 0) stop_input("X", "is an empty list.")
  named <- nzchar(rlang::names2(X))
  args <- ifelse(
    named, sprintf("X[[\"%s\"]]", unbraced(rlang::names2(X))), sprintf("X[[%d]]", seq_along(X))
  )
  names <- make.unique(ifelse(named, rlang::names2(X), paste("pattern", seq_along(X))))
  # A hyperframe numbers its rows, and spatstat its simulations, without being asked to.
  named <- all(named) && !all(sub("^Simulation ", "", names) == seq_along(X))
  list(
    sets = stats::setNames(Map(read_points, unclass(X), args), names), args = args, named = named
  )
}

# Labels that are all months come in their order, and not in the alphabet's.
in_calendar_order <- function(labels) {
  dates <- name_dates(levels(labels))
  if (anyNA(dates$month) || length(unique(dates$stem)) > 1) {
    return(labels)
  }
  factor(labels, levels(labels)[order(dates$year, dates$month, dates$day)])
}

# A period that has a map but no events is a pattern too.
with_expected <- function(groups, expected) {
  if (length(groups$sets) > 0 && all(names(groups$sets) %in% expected)) {
    empty <- replace(some_points(groups$sets[[1]], integer()), "given", 0)
    groups$sets <- lapply(stats::setNames(nm = expected), function(k) groups$sets[[k]] %||% empty)
    groups$args <- sprintf("X (%s)", unbraced(expected))
  }
  groups
}

unbraced <- function(text) gsub("[{}]", "", text)

hyperframe_patterns <- function(X) {
  columns <- Filter(function(column) inherits(column[[1]], c("ppp", "lpp")), as.list(X))
  if (length(columns) != 1) {
    stop_input("X", "must have one column of patterns.", "Give that column, as in `X$points`.")
  }
  columns[[1]]
}

# A pattern's only marks answer to any name.
mark_table <- function(points, name) {
  bare <- !is.null(points$marks) && !is.data.frame(points$marks) && rlang::is_string(name)
  if (bare) stats::setNames(data.frame(points$marks), name) else points$marks
}

marked_groups <- function(points) {
  marks <- if (is.data.frame(points$marks)) only_category(points$marks) else points$marks
  if (is.null(marks) || is.numeric(marks)) {
    stop_input(
      "X", "must have one set of marks that are categories, or `Y` must be given.",
      "Name the column of groups with `by`."
    )
  }
  if (is.data.frame(points$marks)) points <- with_column_used(points, category_names(points$marks))
  split_points(points, as_labels(marks))
}

pair_of_groups <- function(X, Y, by, labels, listed) {
  check_unused(c(by = !is.null(by)), "to several patterns")
  if (listed && !is_xy_list(X)) {
    stop_input(
      "Y", "must be NULL when `X` is a list of patterns.",
      "For two groups of patterns, give `clusters = \"within\"`."
    )
  }
  sets <- list(read_points(X, "X"), read_points(Y, "Y"))
  list(sets = stats::setNames(sets, make.unique(labels)), args = c("X", "Y"), named = FALSE)
}

category_names <- function(table) {
  names(Filter(function(column) is.factor(column) || is.character(column), table))
}

only_category <- function(table) {
  if (length(category_names(table)) == 1) table[[category_names(table)]]
}
