# Reads a table of text, and checks that every line of the file is accounted for.

read_text_table <- function(path, arg, dec) {
  lines <- text_lines(path)
  # Excel may start a file with a line that names the separator.
  lines <- lines[grepl("[^,;|\"[:space:]]", lines, perl = TRUE)]
  if (isTRUE(grepl("^\"?sep=.\"?$", lines[1]))) lines <- lines[-1]
  if (length(lines) == 0) stop("the file is empty.")
  separator <- table_separator(utils::head(lines, searched_lines))
  if (separator == " ") lines <- sub("^#+ +", "#", trimws(lines))
  layout <- table_layout(length(lines), function(k) line_fields(lines[k], separator))
  rows <- without_interruptions(lines, layout, separator)
  tell_notes(lines[-c(layout$header, rows, length(lines) + 1)], arg)
  if (length(rows) == 0 && is.null(layout$header)) stop("it holds no table.")
  notice_cut_line(path, lines, rows, separator, arg)
  cells <- split_records(lines[c(layout$header, rows)], separator, arg)
  if (is.null(layout$header)) {
    return(headed_table(as.list(cells), NULL, arg, separator, dec))
  }
  header <- uncommented(unlist(cells[1, ], use.names = FALSE))
  with_units(headed_table(lapply(cells, `[`, -1), header, arg, separator, dec), layout)
}

# Good enough to find the header and the footer. split_records() reads the rows.
line_fields <- function(lines, separator) {
  edge <- if (separator == " ") " +" else paste0("[", separator, "]")
  fields <- strsplit(
    paste0(lines, separator), paste0("\"[^\"]*\"(*SKIP)(*FAIL)|", edge), perl = TRUE
  )
  lapply(fields, function(own) gsub("^[\"\\s]+|[\"\\s]+$", "", own, perl = TRUE))
}

# The first separator that gives a header with coordinates, or else that most lines have.
table_separator <- function(lines) {
  bare <- gsub("\"[^\"]*\"", "", lines)
  body <- c(bare[!startsWith(bare, "#")], if (all(startsWith(bare, "#"))) bare)
  shares <- vapply(c("\t", ";", "|", ","), function(own) mean(grepl(own, body, fixed = TRUE)), 1)
  present <- names(shares)[shares > 0]
  named <- function(own) !is.na(named_header(line_fields(lines, own)))
  if (length(present) == 1 && shares[present] > 0.5) {
    return(present)
  }
  Find(named, present) %||% c(names(shares)[shares > 0.5 & shares == max(shares)], " ")[1]
}

# The rows without the comments among them, or a header that comes again where files were joined.
without_interruptions <- function(lines, layout, separator) {
  rows <- layout$rows
  marked <- rows[startsWith(lines[rows], "#")]
  fields <- line_fields(lines[marked], separator)
  comment <- grepl("^#( |#|$)", lines[marked]) | lengths(fields) == 1
  valued <- vapply(fields, function(own) sum(has_value(own[-1])) > 1, NA)
  repeated <- rows[lines[rows] %in% lines[layout$header]]
  setdiff(rows, c(marked[comment & (!valued | length(marked) < length(rows) / 2)], repeated))
}

notice_cut_line <- function(path, lines, rows, separator, arg) {
  last <- utils::tail(rows, 2)
  if (length(last) == 2 && last[2] == length(lines) &&
    !any(last_bytes(path, 2) %in% as.raw(10:13))) {
    if (diff(lengths(line_fields(lines[last], separator))) < 0) {
      warn_user("`{arg}` ends in the middle of a row, so the file may be cut short.")
    }
  }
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
