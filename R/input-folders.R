# Finds the data in a folder, or in an archive that has been unpacked.

# What describes the data in another file of the same name; and all that holds no data.
describing_files <- "(?i)[.](prj|xml|aux|ovr|tfw|hdr|gri|shx|dbf|cpg|stx|clr|aux[.]json)$"
side_files <- paste0(
  describing_files, "|[.](sbn|sbx|qix|qml|qmd|pdf|html?|md|png|jpg|docx?|rtf)$",
  "|(^|/)(readme|licen[cs]e|citations|rights|verbatim|multimedia)[^/]*$|__MACOSX|(^|/)info/"
)

# The paths of a folder's data, at any depth, from the folder and in natural order.
data_files <- function(folder, arg, within = "") {
  names <- paste0(within, dir(file.path(folder, within)), recycle0 = TRUE)
  names <- names[!grepl(side_files, sub("[.]gz$", "", names), perl = TRUE)]
  check_limit(length(names), "files", arg, "files in a folder", "Give the files that you mean.")
  deeper <- nchar(gsub("[^/]", "", within)) < 12
  inner <- lapply(names[natural_order(names)], function(name) {
    path <- file.path(folder, name)
    if (!is_plain_folder(path)) name else if (deeper) data_files(folder, arg, paste0(name, "/"))
  })
  as.character(unlist(inner))
}

# ESRI keeps a grid, and a geodatabase, in a folder.
is_plain_folder <- function(path) {
  dir.exists(path) && !any(file.exists(file.path(path, c("hdr.adf", "gdb"))))
}

# The order in which "bio2" comes before "bio10".
natural_order <- function(names) {
  names <- sub("[.][[:alpha:]]+$", "", names)
  runs <- gregexpr("[0-9]+", names)
  regmatches(names, runs) <- lapply(regmatches(names, runs), function(digits) {
    sprintf("%020.0f", as.numeric(digits))
  })
  order(names, method = "radix")
}

# A folder's rasters as a list, or else its events or shapes. `how` is as in read_file().
read_folder <- function(folder, arg, how) {
  files <- data_files(folder, arg)
  if (length(files) == 0) stop_input(arg, "is a folder or an archive that holds no file of data.")
  if (!is.null(how$layer) && (length(files) > 1 || is_named_file(files, how$layer))) {
    files <- chosen_files(files, how$layer)
    how$layer <- NULL
  }
  if (length(files) == 1) {
    return(read_file(file.path(folder, files), arg, how))
  }
  parts <- lapply(file.path(folder, files), function(path) held_back(read_file(path, arg, how)))
  worth <- vapply(parts, function(part) data_rank(part$value, isTRUE(how$events)), 1)
  used <- worth == max(worth) & worth > 0
  check_left_out(files, parts, used, arg)
  values <- lapply(parts[used], released)
  if (length(values) == 1 && !is_raster(values[[1]])) {
    values[[1]]
  } else if (all(vapply(values, is_rasters, NA))) {
    names(values) <- distinct_stems(files[used])
    values
  } else {
    stacked_tables(values, files[used], arg)
  }
}

is_rasters <- function(x) is_raster(x) || (is_collection(x) && all(vapply(x, is_rasters, NA)))

is_named_file <- function(files, layer) {
  if (!rlang::is_string(layer)) {
    return(logical(length(files)))
  }
  files == layer | basename(files) == layer | file_stem(files) == layer
}

# A file may be named by its path or its stem, or several by what their names end in.
chosen_files <- function(files, layer) {
  stems <- file_stem(files)
  found <- is_named_file(files, layer)
  if (!any(found) && rlang::is_string(layer)) found <- endsWith(stems, layer)
  files[if (any(found)) found else layer_number(layer, stems)]
}

# Files of one name are told apart by their folders.
distinct_stems <- function(files) {
  stems <- file_stem(files)
  if (anyDuplicated(stems) == 0) stems else paste0(stems, "_", gsub("/", "_", dirname(files)))
}

# The `value` of `code`, or its `error`, with the conditions that it would have given.
held_back <- function(code) {
  held <- new.env()
  hold <- function(condition) {
    held$said <- c(held$said, list(condition))
    rlang::cnd_muffle(condition)
  }
  outcome <- tryCatch(
    list(value = withCallingHandlers(code, warning = hold, message = hold)),
    ppgof_error = function(e) list(error = e)
  )
  c(outcome, list(said = held$said))
}

released <- function(part) {
  lapply(part$said, rlang::cnd_signal)
  part$value
}

# How likely a file's contents are to be what is wanted. Prose is not.
data_rank <- function(x, events) {
  if (is.null(x)) {
    0
  } else if (is_rasters(x)) {
    if (events) 0 else 4
  } else if (is_shapes(x)) {
    if (events && shape_kind(x, "X") != "points") 0 else 3 - events
  } else if (!is.data.frame(x) || length(coordinate_pairs(names(x))) > 0) {
    2
  } else {
    as.numeric(nrow(x) > 1 && sum(vapply(x, is.numeric, NA)) > 1)
  }
}

# A file that cannot be read is an error, unless it is text and no part of a series.
check_left_out <- function(files, parts, used, arg) {
  failed <- !vapply(parts, function(part) is.null(part$error), NA)
  sibling <- series_stem(files) %in% series_stem(files[used])
  vital <- failed & (sibling | grepl("[.](zip|gz|bz2|xz|tiff?|nc|shp|xlsx?)$", files))
  if (any(vital)) {
    error <- parts[vital][[1]]$error
    error$body <- c(error$body, i = paste0("This is the file \"", files[vital][1], "\"."))
    stop(error)
  }
  if (!any(used)) stop_several_files(files, arg)
  tell <- if (any(sibling[!used])) warn_user else tell_user
  if (!all(used)) tell_left_out(files[!used], arg, tell)
}

tell_left_out <- function(files, arg, tell = tell_user) {
  tell("Left out {.val {files}}, which {?does/do} not hold the data wanted for `{arg}`.")
}

stop_several_files <- function(files, arg) {
  stop_input(
    arg, "is a folder or an archive with {length(files)} file{?s} of data: {.val {files}}.",
    "Give the file that you mean, or choose it with `layer` in `as_pattern()` or `as_covariate()`."
  )
}

# Tables with the same coordinates are one, if their names differ only in their numbers or months,
# or if the user has `listed` them.
stacked_tables <- function(tables, files, arg, listed = FALSE) {
  shared <- Reduce(intersect, lapply(tables, names))
  alike <- function(table) {
    is.data.frame(table) && identical(crs_of(table), crs_of(tables[[1]])) &&
      (setequal(names(table), shared) || length(coordinate_pairs(shared)) > 0)
  }
  if (!(listed || length(unique(series_stem(files))) == 1) || !all(vapply(tables, alike, NA))) {
    stop_several_files(files, arg)
  }
  others <- setdiff(unlist(lapply(tables, names)), shared)
  tell_user("Joined the rows of {length(files)} files: {.val {files}}.")
  if (length(others) > 0) warn_user("Left out {.val {others}}, which only some of the files have.")
  parts <- unname(lapply(tables, `[`, shared))
  joined <- blaming(arg, "has tables that cannot be joined", do.call(rbind, parts))
  for (name in unique(unlist(lapply(tables, function(own) names(Filter(is_spelt, own[shared])))))) {
    text <- unlist(lapply(tables, function(own) as.character(spelt(own[[name]]))))
    joined[[name]] <- with_spellings(c(joined[[name]]), text)
  }
  joined
}
