# Files, folders and the classes of sp, as the objects that the other readers take. A file's kind
# is told from its contents.

# `layer` chooses a layer of a GeoPackage, a sheet of a workbook or a file of an archive.
opened <- function(x, arg, layer = NULL) {
  need_package_of(x, arg)
  if (rlang::is_string(x) && !x %in% c("x", "y")) {
    return(read_file(x, arg, layer))
  }
  check_unused(c(layer = !is.null(layer)), "unless a file is named")
  if (inherits(x, "PackedSpatRaster")) {
    terra::rast(x)
  } else if (inherits(x, "PackedSpatVector")) {
    terra::vect(x)
  } else if (inherits(x, "Spatial") && !is_raster(x)) {
    need_package("sf", arg)
    sf::st_as_sf(x)
  } else if (inherits(x, "SpatRasterDataset")) {
    stats::setNames(lapply(seq_along(x), function(k) x[k]), names(x))
  } else if (is_lost(x)) {
    stop_input(
      arg, "is an object of terra from another R session, which has lost its data.",
      "Save it with `terra::wrap()`, or give the name of its file."
    )
  } else {
    x
  }
}

read_file <- function(path, arg, layer = NULL) {
  if (!file.exists(path)) {
    stop_input(arg, "must be data or the name of a file, but there is no file {.file {path}}.")
  }
  kind <- file_kind(path)
  check_unused(c(layer = !is.null(layer) && kind %in% c("table", "rds")), "to this kind of file")
  blaming(arg, "could not be read", switch(kind,
    folder = read_folder(path, arg, layer),
    zip = read_folder(unzipped(path), arg, layer),
    compressed = read_file(decompressed(path), arg, layer),
    rds = opened(readRDS(path), arg),
    xlsx = ,
    xls = read_workbook(path, kind, arg, layer),
    table = read_text_table(path, arg),
    read_spatial(path, arg, layer)
  ))
}

file_marks <- list(
  zip = c(0x50, 0x4b, 3, 4), xls = c(0xd0, 0xcf, 0x11, 0xe0), compressed = c(0x1f, 0x8b),
  compressed = c(0x42, 0x5a, 0x68, 0x39), compressed = c(0xfd, 0x37, 0x7a, 0x58),
  rds = c(0x58, 0x0a, 0, 0), table = c(0xff, 0xfe), table = c(0xfe, 0xff)
)

file_kind <- function(path) {
  if (dir.exists(path)) {
    # ESRI keeps a grid, and a geodatabase, in a folder.
    return(if (any(file.exists(file.path(path, c("hdr.adf", "gdb"))))) "spatial" else "folder")
  }
  start <- readBin(path, "raw", 4096)
  signed <- Filter(function(mark) identical(start[seq_along(mark)], as.raw(mark)), file_marks)
  kind <- c(
    names(signed), if (is_plain_text(start) && !has_header_file(path)) "table", "spatial"
  )[1]
  workbook <- kind == "zip" && "xl/workbook.xml" %in% utils::unzip(path, list = TRUE)$Name
  if (workbook) "xlsx" else kind
}

# Text that is neither JSON, XML nor the header of a grid.
is_plain_text <- function(bytes) {
  if (!is.null(wide_encoding(bytes))) {
    return(TRUE)
  }
  spatial <- "^\\s*([{<]|\\[general\\]|ncols\\s|nrows\\s|north:|DSAA\\s)"
  codes <- as.integer(bytes)
  !any(codes < 9) && !grepl(spatial, rawToChar(bytes[codes < 128]), ignore.case = TRUE)
}

# Raw cells may pass for text, but have a header beside them.
has_header_file <- function(path) {
  grepl("[.](bil|bip|bsq|flt|envi|dat|img)$", path) && file.exists(sub("[.][^.]*$", ".hdr", path))
}

file_stem <- function(paths) sub("[.][^.]*([.](gz|bz2|xz))?$", "", basename(paths))

decompressed <- function(path) {
  dir.create(folder <- tempfile())
  target <- file.path(folder, sub("[.](gz|bz2|xz)$", "", basename(path)))
  from <- gzfile(path, "rb")
  to <- file(target, "wb")
  on.exit(lapply(list(from, to), close))
  while (length(bytes <- readBin(from, "raw", 2^22)) > 0) writeBin(bytes, to)
  target
}

unzipped <- function(path) {
  utils::unzip(path, exdir = folder <- tempfile(), junkpaths = FALSE)
  folder
}

# What accompanies data, and holds none.
side_files <- paste0(
  "(?i)[.](prj|xml|aux|ovr|tfw|hdr|gri|shx|dbf|cpg|sbn|sbx|qix|qml|qmd|stx|clr)$",
  "|[.](pdf|html?|md|png|jpg|aux[.]json)$",
  "|(^|/)(readme|licen[cs]e|citations|rights|verbatim|multimedia)[^/]*$|__MACOSX|/info/"
)

# A folder's rasters as a list of layers, or else its one file of data.
read_folder <- function(path, arg, layer) {
  files <- dir(path, full.names = TRUE)
  files <- files[!grepl(side_files, files, perl = TRUE)]
  nested <- vapply(files, function(file) dir.exists(file) && file_kind(file) == "folder", NA)
  if (length(files) == 1) {
    return(read_file(files, arg, if (!isTRUE(layer == file_stem(files))) layer))
  }
  files <- files[!nested]
  if (!is.null(layer)) {
    return(read_file(files[layer_number(layer, file_stem(files))], arg))
  }
  if (length(files) == 1) {
    return(read_file(files, arg))
  }
  spatial <- files[vapply(files, file_kind, "") == "spatial"]
  layers <- stats::setNames(lapply(spatial, raster_or_null, arg), file_stem(spatial))
  layers <- Filter(Negate(is.null), layers)
  if (length(layers) == 0 || arg %in% c("X", "Y", "locations")) {
    stop_input(
      arg,
      "is a folder or an archive with {length(files)} file{?s} of data: {.val {basename(files)}}.",
      paste(
        "Give the file that you mean, or choose it with `layer` in `as_pattern()` or",
        "`as_covariate()`."
      )
    )
  }
  others <- setdiff(file_stem(files), names(layers))
  if (length(others) > 0) {
    tell_user("Left out {.val {others}}, which {?is not a raster/are not rasters}.")
  }
  digits <- as.numeric(sub("^\\D*(\\d*).*", "0\\1", names(layers)))
  layers[order(sub("\\d.*", "", names(layers)), digits, names(layers), method = "radix")]
}

layer_number <- function(layer, names) {
  k <- if (length(layer) == 1) match(layer, if (is.character(layer)) names else seq_along(names))
  if (!isTRUE(k > 0)) {
    stop_input("layer", "must be the name or the number of one of {.val {names}}.")
  }
  k
}

# The first of several `names` is used only with a warning.
chosen_layer <- function(layer, names, arg) {
  if (is.null(layer) && length(names) > 1) {
    warn_user(
      "`{arg}` holds {.val {names}}, of which only the first is read.",
      "Choose one with `layer` in `as_pattern()` or `as_covariate()`."
    )
  }
  names[layer_number(layer %||% 1, names)]
}

read_workbook <- function(path, kind, arg, layer) {
  need_package("readxl", arg)
  sheet <- chosen_layer(layer, readxl::excel_sheets(path), arg)
  read <- if (kind == "xls") readxl::read_xls else readxl::read_xlsx
  table <- as.data.frame(read(path, sheet, guess_max = 1e6, .name_repair = "minimal"))
  # Excel's dates have no time zone, and most have no time.
  table[] <- lapply(table, function(column) {
    if (!inherits(column, "POSIXct")) {
      return(if (is.character(column)) typed_column(column, FALSE) else column)
    }
    if (all(as.numeric(column) %% 86400 == 0, na.rm = TRUE)) {
      as.Date(column)
    } else {
      format(column, "%F %T")
    }
  })
  table
}

raster_or_null <- function(path, arg, ...) {
  need_package("terra", arg)
  tryCatch(suppressWarnings(terra::rast(path, ...)), error = function(e) NULL)
}

# The names of a file's layers of shapes that have any.
shape_layers <- function(path) {
  if (!requireNamespace("sf", quietly = TRUE)) {
    return(NULL)
  }
  utils::capture.output(found <- tryCatch(
    suppressWarnings(sf::st_layers(path, do_count = TRUE)), error = function(e) NULL
  ))
  found$name[!is.na(vapply(found$geomtype, `[`, "", 1)) & !found$features %in% 0]
}

read_spatial <- function(path, arg, layer) {
  start <- if (!dir.exists(path)) readBin(path, "raw", 4)
  # TIFF and NetCDF are asked for no shapes, which would load sf.
  gridded <- paste(start[1:2], collapse = "") %in% c("4949", "4d4d", "4344", "8948")
  shapes <- if (!gridded) shape_layers(path)
  # A GeoPackage may hold rasters beside its shapes.
  tiles <- is.character(layer) && !layer[1] %in% shapes && is_database(start)
  if (length(shapes) > 0 && !tiles) {
    return(sf::st_read(path, chosen_layer(layer, shapes, arg), quiet = TRUE))
  }
  read_raster_file(path, arg, layer, shapes, is_database(start))
}

read_raster_file <- function(path, arg, layer, shapes, database) {
  by_table <- database && !is.null(layer)
  raster <- if (by_table) raster_or_null(path, arg, subds = layer) else raster_or_null(path, arg)
  if (is.null(raster)) {
    need_package("sf", arg)
    if (!is.null(layer)) layer_number(layer, shapes)
    stop_input(arg, "could not be read: its format is not that of a table, a raster or shapes.")
  }
  if (is.null(layer) || database) raster else raster[[layer_number(layer, names(raster))]]
}

is_database <- function(start) identical(start, charToRaw("SQLi"))
