# Rows of a table of events that may not be one event each.

record_columns <- list(
  presence = c(
    "presence", "present", "pa", "pres", "occ", "occurrence", "presabs", "presenceabsence", "prab",
    "speciesobserved", "observed", "detected", "detection", "seen", "found", "occupied",
    "occupancy", "pb", "presbg", "ispresent", "presencia", "presenca", "occurrences", "occurence",
    "response"
  ),
  counts = c(
    "individualcount", "count", "counts", "abundance", "n", "cases", "organismquantity",
    "observationcount", "howmany", "individuals", "nindividuals", "numberofindividuals", "catch",
    "cpue"
  ),
  species = c("species", "scientificname", "spid", "taxon", "speciesname")
)

absence_words <- c("absent", "absence", "not detected", "not found", "not seen", "undetected")

summary_words <- "^\\s*(mean|average|avg|median|min|max|minimum|maximum|sd|stdev|count)\\s*:?\\s*$"
total_words <- "^\\s*(grand )?(totals?|sum)\\s*:?\\s*$"

# Which rows are stated to be `absent`, a warning about each column that casts `doubts`, and each
# row's `uncertainty`.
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
  says_absent <- function(column) {
    (is.character(column) || is.factor(column)) &&
      any(tolower(printable(as.character(unique(column)))) %in% absence_words)
  }
  # GBIF repeats the species under several names, so one column of each kind is named.
  first_doubt <- function(kind) {
    columns <- stats::na.omit(match(record_columns[[kind]], plain))
    if (kind == "presence") {
      others <- setdiff(grep("status|result|state|type|class|obs|pres|det", plain), status)
      columns <- c(columns, others[vapply(marks[others], says_absent, NA)])
    }
    utils::head(unlist(lapply(marks[unique(columns)], doubt, kind)), 1)
  }
  list(
    absent = if (any(absent)) absent, status = names(marks)[status],
    doubts = unlist(lapply(names(record_columns), first_doubt)),
    uncertainty = stated_uncertainty(marks)
  )
}

column_doubt <- function(values, kind) {
  zeros <- sum(tolower(values) %in% c("0", "false", "f", "no", "n", "a", absence_words))
  if (kind != "species" && zeros > 0) {
    sprintf("marks %d rows as absences, but every row counts as an event. Leave them out.", zeros)
  } else if (kind == "counts" && is.numeric(values) && any(values > 1)) {
    "holds counts, but every row counts as one event."
  } else if (kind == "species" && length(unique(values)) > 1) {
    sprintf(
      "holds %d species, which are pooled. Choose one, or give `intensity_model()` its `types`.",
      length(unique(values))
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
  for (name in c("absent", "rows", "uncertainty", "types")) points[[name]] <- points[[name]][rows]
  if (length(points$input) > 1) points$input <- points$input[rows]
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
    note_rows(points, which(points$absent), "an absence")
    warn_user("Dropped {sum(points$absent)} row{?s} of `{arg}` whose occurrenceStatus is absent.")
  }
  points$absent %||% FALSE
}

# A spreadsheet may end in rows of totals or means. They say so where no other row does, or hold
# the sums of the coordinates.
without_totals <- function(table, columns, arg) {
  last <- nrow(table)
  if (last < 4) {
    return(table)
  }
  says_so <- function(column, first) {
    label <- printable(as.character(column[last]))[1]
    words <- if (first) paste(total_words, summary_words, sep = "|") else total_words
    grepl(words, label, ignore.case = TRUE) && !label %in% column[-last]
  }
  is_sum <- function(column) {
    is.numeric(column) && isTRUE(abs(sum(column, na.rm = TRUE) / column[last] - 2) < 1e-4) &&
      abs(column[last]) > 2 * max(abs(column[-last]), na.rm = TRUE)
  }
  labelled <- any(unlist(Map(says_so, table, seq_along(table) == 1)))
  if (!labelled && !all(vapply(table[columns], is_sum, NA))) {
    return(table)
  }
  warn_user("Dropped row {last} of `{arg}`, which holds totals or another summary.")
  note_dropped(arg, last, "totals")
  table <- table_rows(table, -last)
  text <- columns[vapply(table[columns], is.character, NA)]
  table[text] <- typed_columns(as.list(table[text]), arg, ";")
  without_totals(table, columns, arg)
}
