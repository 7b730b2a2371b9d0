# Several patterns: reading them, and finding them among pooled events.

# Named `sets` of points, and the `args` by which a message refers to each.
read_groups <- function(X, Y, by, labels) {
  listed <- is_collection(X)
  if (!is.null(by) && (listed || !is.null(Y))) stop_input("by", "applies only to a single pattern.")
  if (listed && !is.null(Y)) stop_input("Y", "must be NULL when `X` is a list of patterns.")
  if (!is.null(Y)) {
    sets <- list(read_points(X, "X"), read_points(Y, "Y"))
    return(list(sets = stats::setNames(sets, make.unique(labels)), args = c("X", "Y")))
  }
  if (!listed) {
    return(split_points(read_points(X, "X"), by))
  }
  check_group_count(length(X))
  args <- sprintf("X[[%d]]", seq_along(X))
  names <- ifelse(nzchar(rlang::names2(X)), rlang::names2(X), paste("pattern", seq_along(X)))
  sets <- Map(read_points, unclass(X), args)
  list(sets = stats::setNames(sets, make.unique(names)), args = args)
}

check_group_count <- function(count) {
  if (count < 2) stop_input("X", "must hold at least two patterns, or `Y` must be given.")
  check_limit(count, "patterns", "X", "patterns", "Merge some of them.")
}

split_points <- function(points, by) {
  marks <- points$marks
  if (!is.null(by)) marks <- as.factor(mark_column(marks, by, "by"))
  if (is.data.frame(marks)) marks <- only_category(marks)
  if (is.null(marks) || is.numeric(marks)) {
    stop_input(
      "X", "must have one set of marks that are categories, or `Y` must be given.",
      "Name the column of groups with `by`."
    )
  }
  groups <- droplevels(as_labels(marks))
  if (anyNA(groups)) warn_user("Dropped {sum(is.na(groups))} event{?s} of `X` with no group.")
  check_group_count(nlevels(groups))
  part <- function(rows) replace(points, "xy", list(points$xy[rows, , drop = FALSE]))
  list(
    sets = lapply(split(seq_along(groups), groups), part),
    args = sprintf("X (%s)", gsub("[{}]", "", levels(groups)))
  )
}

group_rows <- function(events) Map(seq, c(0, utils::head(events$ends, -1)) + 1, events$ends)

subset_groups <- function(events, members) {
  rows <- group_rows(events)[members]
  c(lapply(events[c("sites", "x", "y")], `[`, unlist(rows)), list(ends = cumsum(lengths(rows))))
}
