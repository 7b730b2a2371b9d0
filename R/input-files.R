# Files, folders and the classes of sp, as the objects that the other readers take. A file's kind
# is told from its contents.

# `...` says how to read a file, as in read_file().
opened <- function(x, arg, ...) {
  need_package_of(x, arg)
  how <- utils::modifyList(list(events = arg %in% c("X", "Y", "locations")), list(...))
  if (rlang::is_string(x) && !x %in% c("x", "y")) {
    value <- read_file(x, arg, how)
    if (!is_rasters(value) || grepl("[.](zip|tar|t?gz|bz2|xz)$", x)) note_facts(arg, File = x)
    return(value)
  }
  if (is.character(x) && all(is.null(dim(x)), length(x) > 1, how$events)) {
    return(stacked_tables(lapply(x, opened, arg, ...), x, arg, TRUE))
  }
  check_unused(c(layer = !is.null(how$layer), dec = !is.null(how$dec)), "unless a file is named")
  unpacked_object(x, arg)
}

unpacked_object <- function(x, arg) {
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

# `how` may have a `layer`, which chooses a layer of a GeoPackage, a variable of a NetCDF file, a
# sheet of a workbook or a file of an archive; the decimal mark, `dec`; and whether `events` are
# wanted.
read_file <- function(path, arg, how) {
  if (!file.exists(path)) {
    stop_input(arg, "must be data or the name of a file, but there is no file {.file {path}}.")
  }
  kind <- file_kind(path, arg)
  unlayered <- kind %in% c("table", "rds", "json")
  check_unused(c(layer = !is.null(how$layer) && unlayered), "to this kind of file")
  blaming(arg, "could not be read", switch(kind,
    folder = read_folder(path, arg, how),
    zip = unpacking(function(folder) read_folder(unzipped(path, folder, arg, how), arg, how)),
    tar = unpacking(function(folder) read_folder(untarred(path, folder, arg, how), arg, how)),
    compressed = unpacking(
      function(folder) read_file(decompressed(path, folder, arg, how), arg, how)
    ),
    rds = opened(readRDS(path), arg),
    xlsx = ,
    xls = read_workbook(path, kind, arg, how),
    table = {
      check_line_count(function() file(path, "rb"), file.size(path), arg, how$events)
      plain_table(path, how$dec) %||% read_text_table(path, arg, how$dec)
    },
    json = read_json_records(path, arg),
    netcdf = read_netcdf(path, arg, how$layer),
    read_spatial(path, arg, how$layer)
  ))
}

file_marks <- list(
  zip = c(0x50, 0x4b, 3, 4), xls = c(0xd0, 0xcf, 0x11, 0xe0), compressed = c(0x1f, 0x8b),
  compressed = c(0x42, 0x5a, 0x68), compressed = c(0xfd, 0x37, 0x7a, 0x58),
  rds = c(0x58, 0x0a, 0, 0), table = c(0xff, 0xfe), table = c(0xfe, 0xff),
  netcdf = c(0x43, 0x44, 0x46, 1), netcdf = c(0x43, 0x44, 0x46, 2),
  netcdf = c(0x43, 0x44, 0x46, 5), netcdf = c(0x89, 0x48, 0x44, 0x46)
)

file_kind <- function(path, arg) {
  if (dir.exists(path)) {
    return(if (is_plain_folder(path)) "folder" else "spatial")
  }
  start <- readBin(path, "raw", 4096)
  signed <- Filter(function(mark) identical(start[seq_along(mark)], as.raw(mark)), file_marks)
  kind <- c(
    names(signed), if (identical(start[258:262], charToRaw("ustar"))) "tar",
    if (is_json_records(start)) "json",
    if (is_plain_text(start) && !has_header_file(path)) "table", "spatial"
  )[1]
  if (kind == "zip" && "xl/workbook.xml" %in% zip_members(path, arg)$Name) "xlsx" else kind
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

# The raster in a file, or GDAL's complaint as a string. Its warnings are passed on.
gdal_raster <- function(path, arg, ...) {
  need_package("terra", arg)
  outcome <- held_back(blaming(arg, "", terra::rast(path, ...)))
  said <- unique(trimws(vapply(outcome$said, conditionMessage, "")))
  if (is.null(outcome$value)) {
    return(c(said, "it is no raster")[1])
  }
  for (text in said) warn_user("While reading {.file {basename(path)}} for `{arg}`: {text}")
  outcome$value
}

# The names of a file's layers of shapes that have any. GDAL's complaints here are only that the
# file is of another kind.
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
  check_shapefile(path, arg)
  # TIFF and HDF are asked for no shapes, which would load sf.
  gridded <- paste(start[1:2], collapse = "") %in% c("4949", "4d4d", "4344", "8948")
  shapes <- if (!gridded) shape_layers(path)
  # A GeoPackage may hold rasters beside its shapes.
  tiles <- is.character(layer) && !layer[1] %in% shapes && is_database(start)
  if (length(shapes) > 0 && !tiles) {
    return(read_shapes(path, chosen_layer(layer, shapes, arg), arg))
  }
  read_raster_file(path, arg, layer, shapes, is_database(start))
}

# GDAL reads as far as it can, and only warns of the rest.
read_shapes <- function(path, layer, arg) {
  withCallingHandlers(sf::st_read(path, layer, quiet = TRUE), warning = function(w) {
    text <- conditionMessage(w)
    if (startsWith(text, "GDAL Error")) stop_input(arg, "is damaged or cut short. {text}")
    warn_user("While reading {.file {basename(path)}} for `{arg}`: {text}")
    invokeRestart("muffleWarning")
  })
}

check_shapefile <- function(path, arg) {
  beside <- function(ending) paste0(sub("...$", "", path), c(ending, toupper(ending)))
  if (grepl("[.]shp$", path, ignore.case = TRUE) && !any(file.exists(beside("shx")))) {
    stop_input(
      arg, "is a shapefile whose index, {.file {basename(beside('shx')[1])}}, is missing.",
      "Keep its .shp, .shx, .dbf and .prj files together."
    )
  }
}

read_raster_file <- function(path, arg, layer, shapes, database) {
  by_table <- database && !is.null(layer)
  raster <- if (by_table) gdal_raster(path, arg, subds = layer) else gdal_raster(path, arg)
  if (is.character(raster)) {
    need_package("sf", arg)
    if (!is.null(layer)) layer_number(layer, shapes)
    stop_input(
      arg,
      "could not be read: it is damaged, or its format is not that of a table, a raster or shapes.",
      "GDAL says: {raster}"
    )
  }
  if (is.null(layer) || database) raster else raster[[layer_number(layer, names(raster))]]
}

is_database <- function(start) identical(start, charToRaw("SQLi"))
