# Finds the table in a file: its header and its rows, among titles, units, comments and footers.
# It works on the `fields` of the first and the last lines, as a list of character vectors.

# So many lines are searched at each end.
searched_lines <- 300

# A number, or something such as a date or an angle.
has_value <- function(fields) {
  looks_like_number(fields) | grepl("^\\W*\\d.*\\d", fields) & !grepl("[[:alpha:]]{4}", fields)
}

# The number of the line that names the coordinates; NA if none does.
named_header <- function(fields) {
  width <- stats::median(lengths(fields)[rev(seq_along(fields))[seq_len(length(fields) %/% 2 + 1)]])
  names_them <- function(k) {
    own <- uncommented(fields[[k]])
    # A sentence may speak of latitude and longitude, but is seldom as wide as the rows below it.
    fits <- length(own) >= width - 1 || length(own) %in% lengths(fields[-seq_len(k)])
    all(fits, !looks_like_number(own[1])) && length(coordinate_pairs(own, FALSE)) > 0
  }
  for (k in seq_along(fields)) {
    if (lengths(fields)[k] > 1 && names_them(k)) return(k)
    if (k > 100 && !startsWith(fields[[k]][1], "#")) break
  }
  NA
}

uncommented <- function(fields) {
  if (length(fields) == 0 || !grepl("^[#%]", fields[1])) {
    return(fields)
  }
  replace(fields, 1, sub("^[#%]+ *(?=.)", "", fields[1], perl = TRUE))
}

# Otherwise the header is the last full line of words above the first line with values. It is 0 if
# the values come first.
likely_header <- function(fields) {
  filled <- vapply(fields, function(own) sum(nzchar(own)), 1)
  full <- filled > stats::median(utils::tail(filled, 20)) / 2 & filled >= min(2, max(filled))
  comment <- vapply(fields, function(own) startsWith(c(own, "")[1], "#"), NA)
  first <- which(full & !comment & vapply(fields, function(own) any(has_value(own)), NA))[1]
  if (is.na(first)) {
    return(c(which(full & !comment), 1)[1])
  }
  wide <- lengths(fields) >= lengths(fields)[first] - !comment
  above <- which(full & wide & seq_along(fields) < first & !vapply(fields, are_units, NA))
  above <- above[!comment[above] | (above == first - 1 & lengths(fields)[above] == filled[first])]
  named <- !all(looks_like_number(fields[[first]]) | is_missing_word(fields[[first]]))
  # A header may itself hold a number, such as a year.
  if (length(above) > 0) max(above) else if (named && is_header(fields, first)) first else first - 1
}

# Does this line have words where the next has numbers?
is_header <- function(fields, k) {
  own <- fields[[k]]
  below <- c(fields[-seq_len(k)], list(own))[[1]][seq_along(own)]
  any(looks_like_number(below) & !looks_like_number(own) & !is_missing_word(own))
}

are_units <- function(fields) {
  unit <- "(?i)^([(\\[].*|deg.*|dd|\u00b0.?|k?m|met(er|re)s|ft|%|utc|units?|yyyy.*|\\d+[sdn])$"
  isTRUE(mean(grepl(unit, fields[nzchar(fields)], perl = TRUE)) >= 0.5)
}

# Which of the lines under the header are no records? Those at the start or at the end that have
# words, and no value in a column of values.
notes_among <- function(fields, header) {
  cells <- vapply(fields, function(own) own[seq_along(header)], header)
  cells <- matrix(replace(cells, is.na(cells), ""), length(header))
  values <- matrix(has_value(cells), length(header))
  numbers <- matrix(looks_like_number(cells), length(header))
  counted <- rowMeans(values) > 0.4
  if (!any(counted)) {
    return(logical(length(fields)))
  }
  words <- matrix(!is_missing_word(cells), length(header))
  filled <- colSums(words)
  worded <- colSums((words & !values)[counted, , drop = FALSE])
  # A sentence that has commas may put a number under some column.
  prose <- lengths(fields) != stats::median(lengths(fields)) | filled == 1 | worded > 0
  opened <- !values[1, ] & filled > 0 & (counted[1] | grepl("[ :]", cells[1, ]))
  bare <- colSums(values[counted, , drop = FALSE]) == 0
  footer <- opened & prose & (bare | colSums(numbers) < 2 | lengths(fields) > length(header)) &
    !grepl(total_words, cells[1, ], ignore.case = TRUE) &
    (bare | counted[1] | lengths(fields) != length(header))
  top <- cumsum(!(bare & worded > 0 | vapply(fields, are_units, NA) & colSums(numbers) == 0)) == 0
  top | rev(cumsum(rev(!(footer | (bare & filled == 1)))) == 0)
}

tell_notes <- function(notes, arg) {
  notes <- gsub("^[\"[:space:]]+|[,;|\"[:space:]]+$", "", notes)
  if (length(notes) > 0) {
    tell_user(paste(
      "Of `{arg}`, left out {length(notes)} line{?s} that {?is/are} not data:",
      "{.val {strtrim(utils::head(notes, 3), 60)}}{if (length(notes) > 3) ', and others'}."
    ))
  }
}

# The typed table of some `columns` of text. A header one short of the rows is over row names,
# unless the rows only end in a separator.
headed_table <- function(columns, header, arg, ...) {
  if (is.null(header)) {
    names(columns) <- paste0("V", seq_along(columns))
    return(without_header(list2DF(typed_columns(columns, arg, ...)), arg))
  }
  header <- c(header, character(length(columns)))[seq_along(columns)]
  empty <- vapply(columns, function(text) all(text %in% c("", "NA")), NA)
  kept <- seq_len(max(which(nzchar(header) | !empty)))
  if (length(kept) > 1 && header[length(kept)] == "" && header[1] != "") header <- c("", header)
  columns <- stats::setNames(columns[kept], header[kept])
  if (header[1] == "" && length(columns) > 2) columns <- columns[-1]
  list2DF(typed_columns(columns, arg, ...))
}

without_header <- function(table, arg) {
  numbered <- ncol(table) > 2 && nrow(table) > 3 && is_row_number(table[[1]])
  columns <- 1:2 + numbered
  if (ncol(table) > 2) {
    tell <- if (numbered) warn_user else tell_user
    tell("`{arg}` has no header, so columns {columns} are taken as x and y.")
  }
  if (ncol(table) > 1) names(table)[columns] <- c("x", "y")
  if (numbered) table[-1] else table
}

is_row_number <- function(column) {
  is.numeric(column) && !anyNA(column) && all(column == round(column)) && all(diff(column) > 0) &&
    stats::median(diff(column)) == 1
}

# Of `count` lines, the `header` with its `names`, any `units`, and the `rows` of data. `split`
# gives the fields of some lines.
table_layout <- function(count, split) {
  first <- split(seq_len(min(count, searched_lines)))
  header <- named_header(first)
  if (is.na(header)) header <- likely_header(first)
  below <- first[seq_along(first) > header]
  named <- header > 0 && !all(looks_like_number(first[[header]])) &&
    any(sum(nzchar(first[[header]])) > 1, max(lengths(below), 1) == 1)
  names <- if (named) uncommented(first[[header]])
  rows <- seq_len(count)[seq_len(count) > header]
  ends <- unique(c(utils::head(rows, 60), utils::tail(rows, 60)))
  if (length(ends) > 1) {
    fields <- split(ends)
    width <- max(length(names), stats::median(lengths(fields)))
    rows <- setdiff(rows, ends[notes_among(fields, character(width))])
  }
  units <- if (named && length(below) > 0 && !(header + 1) %in% rows) below[[1]]
  list(names = names, header = if (named) header, rows = rows, units = units)
}

# The table with each column's entry in the row of units.
with_units <- function(table, layout) {
  units <- layout$units[match(names(table), layout$names)]
  for (k in which(nzchar(units) & !is.na(units) & vapply(table, is.numeric, NA))) {
    attr(table[[k]], "unit") <- units[k]
  }
  table
}
