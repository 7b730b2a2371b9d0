# Tables in workbooks and in JSON. They are found and typed as tables of text are.

read_workbook <- function(path, kind, arg, how) {
  need_package("readxl", arg)
  reader <- if (kind == "xls") readxl::read_xls else readxl::read_xlsx
  read <- function(sheet, ...) {
    reader(path, sheet, col_names = FALSE, col_types = "list", .name_repair = "minimal", ...)
  }
  cells <- lapply(read(chosen_sheet(readxl::excel_sheets(path), read, how$layer, arg)), cell_text)
  cells <- do.call(cbind, unname(cells))
  if (length(cells) == 0) stop("the sheet is empty.")
  cells <- cells[rowSums(cells != "") > 0, colSums(cells != "") > 0, drop = FALSE]
  layout <- table_layout(nrow(cells), function(rows) lapply(rows, function(k) cells[k, ]))
  notes <- cells[-c(layout$header, layout$rows), , drop = FALSE]
  tell_notes(gsub(" +", " ", apply(notes, 1, paste, collapse = " ")), arg)
  columns <- lapply(seq_len(ncol(cells)), function(k) cells[layout$rows, k])
  with_units(headed_table(columns, layout$names, arg, "\t", how$dec), layout)
}

# Notes often come first, so the one sheet that names coordinates is taken.
chosen_sheet <- function(sheets, read, layer, arg) {
  has_places <- function(sheet) {
    cells <- do.call(cbind, unname(lapply(read(sheet, n_max = 50), cell_text)))
    length(cells) > 0 && !is.na(named_header(asplit(cells, 1)))
  }
  found <- if (is.null(layer) && length(sheets) > 1) Filter(has_places, sheets)
  if (length(found) != 1) {
    return(chosen_layer(layer, if (length(found) > 1) found else sheets, arg))
  }
  tell_user("Of the sheets {.val {sheets}}, only {.val {found}} has coordinates, and is read.")
  found
}

# Excel's dates have no time zone, and most have no time.
cell_text <- function(cells) {
  text <- character(length(cells))
  kinds <- vapply(cells, function(cell) if (is.na(cell)) "" else class(cell)[1], "")
  for (kind in setdiff(kinds, "")) {
    values <- unlist(cells[kinds == kind])
    text[kinds == kind] <- switch(kind,
      numeric = exact_text(values),
      POSIXct = format(.POSIXct(values, "UTC"), if (all(values %% 86400 == 0)) "%F" else "%F %T"),
      as.character(values)
    )
  }
  text
}

# The shortest of two forms that reads back as the same number.
exact_text <- function(numbers) {
  short <- sprintf("%.15g", numbers)
  ifelse(as.numeric(short) == numbers, short, sprintf("%.17g", numbers))
}

# JSON, but not one of the forms of shapes that GDAL reads.
is_json_records <- function(bytes) {
  text <- rawToChar(bytes[bytes > 0 & bytes < 128])
  shapes <-
    "\"(FeatureCollection|Feature|Topology|geometryType|features)\"|^\\s*[{]\\s*\"(type|coo)"
  grepl("^\\s*(\\[\\s*[][{]|[{]\\s*\")", text) && !grepl(shapes, text)
}

# An array of records, an object that holds one, or a record on each line.
read_json_records <- function(path, arg) {
  need_package("jsonlite", arg)
  lines <- text_lines(path)
  lines <- lines[grepl("\\S", lines)]
  by_line <- length(lines) > 1 && all(grepl("^\\s*[{].*[}]\\s*$", lines))
  text <- if (by_line) paste0("[", toString(lines), "]") else paste(lines, collapse = "\n")
  parsed <- blaming(
    arg, "is JSON that is damaged or cut short", jsonlite::parse_json(text, simplifyVector = TRUE)
  )
  tables <- json_tables(parsed)
  if (length(tables) > 1) tables <- Filter(function(own) data_rank(own, TRUE) == 2, tables)
  if (length(tables) != 1) stop_input(arg, "is JSON, but does not hold one array of records.")
  columns <- lapply(tables[[1]], function(column) {
    if (is.list(column)) {
      vapply(column, function(cell) paste0("[", toString(cell), "]"), "")
    } else {
      column
    }
  })
  text <- vapply(columns, is.character, NA)
  columns[text] <- typed_columns(lapply(columns[text], function(v) replace(v, is.na(v), "")), arg)
  list2DF(columns)
}

json_tables <- function(x) {
  if (is.data.frame(x)) {
    list(jsonlite::flatten(x))
  } else if (is.matrix(x) && is.numeric(x)) {
    list(as.data.frame(x))
  } else if (is.list(x) && length(coordinate_pairs(names(x), FALSE)) > 0 && min(lengths(x)) > 1) {
    list(list2DF(x))
  } else if (is.list(x)) {
    do.call(c, lapply(unname(x), json_tables))
  }
}
