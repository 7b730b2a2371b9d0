# Reads a table of text, and checks that every line of the file is accounted for.

read_text_table <- function(path, arg) {
  lines <- text_lines(path)
  # Excel may start a file with a line that names the separator, and others with comments.
  lines <- lines[cumsum(!grepl("^(\"?sep=.\"?$|#( |#|$)|#[^,;|\t]*$)", lines)) > 0]
  lines <- lines[grepl("[^,;|[:space:]]", lines)]
  if (length(lines) == 0) stop("the file is empty.")
  first <- gsub("\"[^\"]*\"", "", lines[1])
  separators <- c("\t", ";", "|", ",")
  separator <- c(separators[vapply(separators, grepl, NA, first, fixed = TRUE)], " ")[1]
  cells <- split_records(if (separator == " ") trimws(lines) else lines, separator, arg)
  header <- unlist(cells[1, ], use.names = FALSE)
  named <- anyNA(suppressWarnings(as.numeric(sub(",", ".", header[!header %in% c("", "NA")]))))
  columns <- lapply(if (named) lapply(cells, `[`, -1) else cells, typed_column, separator != ",")
  table <- list2DF(unname(columns))
  if (named) with_header(table, header, arg) else without_header(table, arg)
}

# UTF-16 shows by its mark, or by the zeros between the letters.
wide_encoding <- function(bytes) {
  codes <- as.integer(utils::head(bytes, 64))
  zeros <- if (length(codes) >= 8) rowMeans(matrix(codes[seq_len(length(codes) %/% 2 * 2)] == 0, 2))
  printed <- all(codes %in% c(0, 9, 10, 13, 32:126))
  if (identical(codes[1:2], c(255L, 254L)) || (printed && identical(zeros, c(0, 1)))) {
    "UTF-16LE"
  } else if (identical(codes[1:2], c(254L, 255L)) || (printed && identical(zeros, c(1, 0)))) {
    "UTF-16BE"
  }
}

# In UTF-8. Lines that are not valid in that are taken as Windows' Latin-1.
text_lines <- function(path) {
  wide <- wide_encoding(readBin(path, "raw", 64))
  lines <- if (is.null(wide)) {
    readLines(path, warn = FALSE, encoding = "UTF-8", skipNul = TRUE)
  } else {
    text <- iconv(list(readBin(path, "raw", file.size(path))), wide, "UTF-8", sub = "?")
    strsplit(gsub("\r\n?", "\n", text), "\n", fixed = TRUE)[[1]]
  }
  latin <- !validUTF8(lines)
  lines[latin] <- iconv(lines[latin], "CP1252", "UTF-8", sub = "?")
  if (length(lines) > 0) lines[1] <- sub("^\ufeff", "", lines[1])
  lines
}

# The fields of each record, as text. A quote opens a field only at its start, and a field runs on
# to another line only if its own line is too short to be a record.
split_records <- function(lines, separator, arg) {
  edge <- paste0("[", separator, "]")
  quoted <- paste0("(?<=^|", edge, ") *\"(?:[^\"]++|\"\")*+\" *(?=", edge, "|$)")
  count <- function(text) {
    if (separator == " ") text <- gsub(" +", " ", text)
    nchar(text, "bytes") - nchar(gsub(separator, "", text, fixed = TRUE), "bytes") + 1
  }
  bare <- function(text) gsub(quoted, "q", text, perl = TRUE)
  width <- count(bare(lines[1]))
  lines <- joined_lines(lines, function(text) grepl("\"", bare(text), fixed = TRUE), count, width)
  # What is left of quotes is part of the text, and is kept from the parser.
  plain <- lines
  marked <- grep("\"", lines, fixed = TRUE)
  plain[marked] <- bare(lines[marked])
  stray <- marked[grepl("\"", plain[marked], fixed = TRUE)]
  lines[stray] <- gsub(paste0(quoted, "(*SKIP)(*FAIL)|\""), "\001", lines[stray], perl = TRUE)
  widths <- count(plain)
  check_widths(widths, width, plain, edge, arg)
  heading <- paste(seq_len(max(widths)), collapse = separator)
  cells <- data.table::fread(
    text = c(heading, lines), sep = separator, header = TRUE, colClasses = "character", fill = TRUE,
    na.strings = NULL, encoding = "UTF-8", data.table = FALSE, showProgress = FALSE, nThread = 1
  )
  if (nrow(cells) != length(lines)) {
    stop_input(
      arg, "has {length(lines)} lines, but {nrow(cells)} rows could be read. Check its quotes."
    )
  }
  if (length(marked) > 0) {
    cells[] <- lapply(
      cells, function(text) chartr("\001", "\"", gsub("\"\"", "\"", text, fixed = TRUE))
    )
  }
  cells
}

# Joins the lines of each field that has line breaks in it.
joined_lines <- function(lines, is_open, count, width) {
  marked <- grep("\"", lines, fixed = TRUE)
  open <- marked[is_open(lines[marked])]
  dropped <- logical(length(lines))
  for (k in seq_along(open)[-length(open)]) {
    span <- open[k]:open[k + 1]
    if (dropped[open[k]] || all(count(lines[span]) >= width)) next
    # A record may have several such fields.
    for (last in open[seq(k + 1, min(k + 20, length(open)))]) {
      record <- paste(lines[open[k]:last], collapse = " ")
      if (!is_open(record)) {
        lines[open[k]] <- record
        dropped[(open[k] + 1):last] <- TRUE
        break
      }
    }
  }
  lines[!dropped]
}

# A few rows with more fields than the rest have a separator in their text, and would be misread.
check_widths <- function(widths, width, lines, edge, arg) {
  long <- which(widths > max(width, stats::median(widths[-1]), na.rm = TRUE))
  long <- long[!grepl(paste0(edge, "{", max(widths[long] - width, 1), "}$"), lines[long])]
  if (length(long) > 0) {
    stop_input(
      arg,
      paste(
        "has {length(long)} row{?s} with more fields than its header: the first is row",
        "{long[1] - 1}."
      ),
      "Put quotes around text that contains the separator."
    )
  }
}

# Numbers may have decimal `commas`.
typed_column <- function(text, commas) {
  typed <- utils::type.convert(text, as.is = TRUE)
  if (commas && is.character(typed)) utils::type.convert(text, as.is = TRUE, dec = ",") else typed
}

# A header one short of the rows is over row names, unless the rows only end in a separator.
with_header <- function(table, header, arg) {
  empty <- vapply(table, function(column) all(is.na(column)), NA)
  kept <- seq_len(max(which(nzchar(header) | !empty)))
  if (length(kept) > 1 && header[length(kept)] == "" && header[1] != "") {
    header <- c("", header)
  }
  table <- stats::setNames(table[kept], header[kept])
  if (header[1] == "" && ncol(table) > 2) table[-1] else table
}

without_header <- function(table, arg) {
  names(table) <- paste0("V", seq_along(table))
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
