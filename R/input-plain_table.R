# Reads a long table of text quickly, if nothing in it calls for a closer look.

# Smaller files take no time to read line by line.
long_table_bytes <- 2^18

# The table that read_text_table() would give; or NULL if any line might be other than a plain
# record. Those are a header, then rows of one width whose coordinates are numbers.
plain_table <- function(path, dec) {
  start <- if (file.size(path) > long_table_bytes) plain_start(path)
  if (is.null(start) || !identical(dec %||% start$dec, start$dec)) {
    return(NULL)
  }
  # If a later row is not like the first ones, only the coordinates are read as numbers.
  fixed <- c(start$coordinates, which(start$classes == "NULL"))
  as_text <- replace(start$classes, -fixed, "character")
  for (classes in unique(list(start$classes, as_text))) {
    table <- classed_table(path, start, classes)
    if (!is.null(table)) break
  }
  if (is.null(table) || !has_plain_gaps(table, start, path)) {
    return(NULL)
  }
  text <- vapply(table, is.character, NA)
  typed <- plain_text_columns(as.list(table[text]), start$dec)
  if (!is.null(typed)) list2DF(replace(as.list(table), which(text), typed))
}

# NULL unless each column has the class that was asked for, which fread() changes without a word.
classed_table <- function(path, start, classes) {
  read <- held_back(blaming("X", "", data.table::fread(
    path, sep = start$separator, header = TRUE, skip = 0, colClasses = classes, dec = start$dec,
    na.strings = "NA", encoding = "UTF-8", data.table = FALSE, showProgress = FALSE,
    keepLeadingZeros = TRUE, blank.lines.skip = TRUE, nThread = thread_count()
  )))
  table <- if (length(read$said) == 0) read$value
  kept <- classes != "NULL"
  found <- vapply(table, function(column) class(column)[1], "", USE.NAMES = FALSE)
  if (identical(names(table), start$names[kept]) && identical(found, classes[kept])) table
}

# fread() takes a spreadsheet's errors, such as #REF!, for missing numbers. And a row without a
# place may be a comment, a footer or empty.
has_plain_gaps <- function(table, start, path) {
  if (!anyNA(Filter(is.numeric, table), recursive = TRUE) && start$classes[1] != "NULL") {
    return(is.numeric(table[[1]]) || !any(startsWith(table[[1]], "#"), na.rm = TRUE))
  }
  gaps <- which(!stats::complete.cases(table[start$names[start$coordinates]]))
  empty <- Reduce(`&`, lapply(table, function(column) column[gaps] %in% c(NA, "")))
  marks <- paste0(c("\n", start$separator, "\"", "."), "#")
  bytes <- readBin(path, "raw", file.size(path))
  !any(empty, gaps <= 60, gaps > nrow(table) - 60) &&
    all(lengths(lapply(marks, grepRaw, bytes, fixed = TRUE)) == 0)
}

# From the first lines: the `separator`, the decimal mark `dec`, the `names`, which are
# `coordinates`, and the `classes` to read.
plain_start <- function(path) {
  lines <- if (is.null(wide_encoding(readBin(path, "raw", 64)))) {
    readLines(path, searched_lines, warn = FALSE, encoding = "UTF-8", skipNul = TRUE)
  }
  if (length(lines) < 3 || !all(validUTF8(lines)) || any(grepl("^[#%\ufeff]|^\"?sep=", lines))) {
    return(NULL)
  }
  separator <- table_separator(lines[1:3])
  fields <- line_fields(
    lines[seq_len(min(max(2e4 %/% nchar(lines[1]), 3), length(lines), 100))], separator
  )
  names <- fields[[1]]
  coordinates <- unlist(coordinate_pairs(names, FALSE))
  regular <- all(lengths(fields) == length(names), nzchar(names[-1]), !duplicated(names))
  if (!all(regular, separator != " ", length(coordinates) > 0)) {
    return(NULL)
  }
  plain_classes(matrix(unlist(fields[-1]), length(names)), separator, names, coordinates)
}

# The same, from `cells` that have a column for each line.
plain_classes <- function(cells, separator, names, coordinates) {
  share <- function(form) rowMeans(matrix(grepl(form, cells, perl = TRUE), length(names)))
  commas <- share("^-?\\d+,(\\d{1,2}|\\d{4,})$") > 0
  dec <- if (separator != "," && all(commas[coordinates])) "," else "."
  number <- share(sprintf("^(-?\\d+([%s]\\d+)?([eE][-+]?\\d+)?|NA)?$", dec)) == 1
  if (!all(number[coordinates])) {
    return(NULL)
  }
  # Numbers that repeat may be labels, such as 1.1 and 1.10, whose spelling must be kept.
  measured <- number & share("[.,eE]") > 0.5 & apply(cells, 1, anyDuplicated) == 0
  classes <- ifelse(share("^(0|[1-9]\\d{0,8})$") == 1, "integer", "character")
  classes[measured | seq_along(names) %in% coordinates] <- "numeric"
  # A first column with no name holds the names of the rows.
  if (names[1] == "") classes[1] <- "NULL"
  list(
    separator = separator, dec = dec, names = names, coordinates = coordinates, classes = classes
  )
}

# Each distinct text is typed once. NULL if any is broken over lines, is in another encoding, or is
# a number with marks that only the whole table can explain.
plain_text_columns <- function(columns, dec) {
  gapped <- vapply(columns, anyNA, NA)
  columns[gapped] <- lapply(columns[gapped], function(text) replace(text, is.na(text), "NA"))
  distinct <- lapply(columns, unique)
  all <- unique(unlist(distinct, use.names = FALSE))
  if (length(columns) == 0 || !all(validUTF8(all)) ||
    any(grepl("[\r\n\"]", all, useBytes = TRUE))) {
    return(if (length(columns) == 0) columns)
  }
  # A column whose first value is a plain word or label stays text.
  first <- vapply(distinct, `[`, "", 1)
  open <- looks_like_number(first) | !is.na(plain_numbers(first)) | is_missing_word(first) |
    tolower(first) %in% c("true", "false") | vapply(distinct, `%in%`, NA, x = "NA")
  one <- function(text, distinct) {
    typed <- typed_alone(distinct, dec)
    if (!is.null(typed)) with_spellings(typed[data.table::chmatch(text, distinct)], text)
  }
  columns[open] <- Map(one, columns[open], distinct[open])
  if (!any(vapply(columns, is.null, NA))) columns
}

# NULL if other columns must say what the marks in this one mean.
typed_alone <- function(text, dec) {
  plain <- plain_column(text)
  if (is.null(plain) && length(possible_marks(text)) == 0) {
    text_column(text)
  } else if (dec == ".") {
    plain
  } else if (!any(grepl(".", text, fixed = TRUE))) {
    plain %||% written_numbers(tidied_numbers(text), dec)
  }
}

# A function to be given a file's bytes in turn, which stops once text has more lines than can be
# used.
line_counter <- function(arg, events) {
  state <- list2env(list(lines = 0))
  function(bytes) {
    assign("text", state$text %||% is_plain_text(utils::head(bytes, 4096)), state)
    if (state$text) {
      assign("lines", state$lines + length(grepRaw("\n", bytes, fixed = TRUE, all = TRUE)), state)
    }
    limit <- limits[[if (isTRUE(events)) "events" else "pixels"]]
    if (state$lines > limit + searched_lines) {
      stop_input(
        arg, "has more lines than the limit of {big_number(limit)}.",
        "Analyse a subset or a subregion."
      )
    }
    state$text
  }
}

# A line takes at least four bytes, so only a large file need be counted. `open()` gives a
# connection.
check_line_count <- function(open, size, arg, events) {
  if (size > 4 * limits$events) {
    from <- open()
    on.exit(close(from))
    count <- line_counter(arg, events)
    while (length(bytes <- readBin(from, "raw", 2^22)) > 0 && count(bytes)) next
  }
}
