# Rows of a table of events that may not be one event each.

record_columns <- list(
  presence = c(
    "presence", "present", "pa", "pres", "occ", "occurrence", "presabs", "presenceabsence"
  ),
  counts = c("individualcount", "count", "counts", "abundance", "n", "cases", "organismquantity"),
  species = c("species", "scientificname", "spid", "taxon", "speciesname")
)

# Which rows are stated to be `absent`, and a warning about each column that casts `doubts`.
record_meaning <- function(marks) {
  if (!is.data.frame(marks)) {
    return(NULL)
  }
  plain <- plain_names(names(marks))
  status <- match("occurrencestatus", plain)
  absent <- if (!is.na(status)) {
    toupper(trimws(printable(as.character(marks[[status]])))) %in% "ABSENT"
  }
  present <- if (any(absent)) !absent else TRUE
  doubt <- function(values, kind) {
    column_doubt(values[present & !is.na(values) & values != ""], kind)
  }
  # GBIF repeats the species under several names.
  found <- vapply(record_columns, function(names) stats::na.omit(match(names, plain))[1], 1)
  found <- found[!is.na(found)]
  doubts <- stats::setNames(Map(doubt, marks[found], names(found)), names(marks)[found])
  list(absent = if (any(absent)) absent, status = names(marks)[status], doubts = unlist(doubts))
}

column_doubt <- function(values, kind) {
  zeros <- sum(tolower(values) %in% c("0", "false", "absent", "absence"))
  if (kind != "species" && zeros > 0) {
    sprintf("marks %d rows as absences, but every row counts as an event. Leave them out.", zeros)
  } else if (kind == "counts" && is.numeric(values) && any(values > 1)) {
    "holds counts, but every row counts as one event."
  } else if (kind == "species" && length(unique(values)) > 1) {
    sprintf(
      "holds %d species, which are pooled. Choose one, or use `by`.", length(unique(values))
    )
  }
}

# A column that the user has named for groups is understood.
with_column_used <- function(points, name) {
  name <- names(points$marks)[column_number(points$marks, name)]
  if (isTRUE(name == points$status)) points$absent <- NULL
  points$doubts <- points$doubts[!names(points$doubts) %in% name]
  points
}

some_points <- function(points, rows) {
  points$xy <- points$xy[rows, , drop = FALSE]
  points$absent <- points$absent[rows]
  points
}

# Warns of the doubts and of the absences, and says which rows those are.
absent_rows <- function(points, arg) {
  if (arg == "baseline") {
    return(FALSE)
  }
  for (column in names(points$doubts)) {
    warn_user("The column {.val {column}} of `{arg}` {points$doubts[[column]]}")
  }
  if (any(points$absent)) {
    warn_user("Dropped {sum(points$absent)} row{?s} of `{arg}` whose occurrenceStatus is absent.")
  }
  points$absent %||% FALSE
}

# A spreadsheet may end in a row of totals, which says so or holds the sums of the coordinates.
without_totals <- function(table, columns, arg) {
  last <- nrow(table)
  if (last < 4) {
    return(table)
  }
  labels <- vapply(table, function(column) printable(as.character(column[last]))[1], "")
  is_sum <- function(column) {
    is.numeric(column) && isTRUE(abs(sum(column[-last], na.rm = TRUE) / column[last] - 1) < 1e-4) &&
      abs(column[last]) > 2 * max(abs(column[-last]), na.rm = TRUE)
  }
  labelled <- any(grepl("^\\s*(grand )?(totals?|sum)\\s*:?\\s*$", labels, ignore.case = TRUE))
  if (!labelled && !all(vapply(table[columns], is_sum, NA))) {
    return(table)
  }
  warn_user("Dropped the last row of `{arg}`, which holds totals.")
  table <- table[-last, , drop = FALSE]
  table[columns] <- lapply(
    table[columns], function(v) if (is.character(v)) typed_column(v, TRUE) else v
  )
  table
}
