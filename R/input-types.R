# The type of each event, such as its species.

# The events, read, with their `types`; for a list of patterns, a list of those.
with_types <- function(X, types) {
  if (!rlang::is_string(types) && !isTRUE(types)) {
    stop_input("types", "must name the column of types, or be TRUE for a pattern's own marks.")
  }
  X <- opened(X, "X")
  if (inherits(X, "hyperframe")) X <- hyperframe_patterns(X)
  if (is_collection(X) && !is_xy_list(X)) {
    return(lapply(X, with_types, types))
  }
  points <- read_points(X, "X")
  if (nrow(points$xy) == 0) {
    return(structure(c(points, list(types = factor(character()))), class = "read_points"))
  }
  points <- typed_points(points, types)
  unknown <- is.na(points$types)
  if (any(unknown)) {
    warn_user("Dropped {sum(unknown)} event{?s} of `X` with no type.")
    note_rows(points, which(unknown), "no type")
    marks <- points$marks
    points$marks <- if (is.data.frame(marks)) table_rows(marks, !unknown) else marks[!unknown]
    points <- some_points(points, which(!unknown))
  }
  structure(points, class = "read_points")
}

typed_points <- function(points, types) {
  if (isTRUE(types)) {
    types <- if (is.data.frame(points$marks)) category_names(points$marks) else "marks"
  }
  if (length(types) != 1 || length(points$marks) == 0) {
    stop_input("types", "needs the events to have one column of types, or to be told its name.")
  }
  labels <- mark_column(mark_table(points, types), types, "types")
  if (is.list(labels) || (is.numeric(labels) && any(labels != round(labels), na.rm = TRUE))) {
    stop_input("types", "must name a column of labels, and not of measurements.")
  }
  check_limit(length(unique(labels)), "types", "types", "types", "Fit them in groups.")
  points <- with_column_used(points, types)
  points$doubts <- points$doubts[!plain_names(names(points$doubts)) %in% record_columns$species]
  points$types <- if (is.character(labels)) as_labels(labels) else with_composed_levels(labels)
  note_facts("X", Types = paste(nlevels(points$types), "in", types))
  points
}

# Events of different types at one place are no repeats, so each type is moved along x.
parted_by_type <- function(x, types) {
  if (length(types) == 0) x else x + 2 * (diff(range(x)) + 1) * as.integer(types)
}
