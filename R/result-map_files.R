# Writes a map to a file, which is then whole or absent. It is written in a hidden folder beside
# its place, read back, and only then given its name.

# The formats that keep the values. Those with `one` layer are converted from a GeoTIFF.
map_formats <- list(
  tif = list(), tiff = list(), img = list(), grd = list(), nc = list(), asc = list(one = TRUE),
  gpkg = list(one = TRUE)
)

map_format <- function(filename, overwrite) {
  need_package("terra", "filename")
  check_flag(overwrite, "overwrite")
  if (!rlang::is_string(filename) || any(!dir.exists(dirname(filename)), dir.exists(filename))) {
    stop_input("filename", "must name a new file, in a folder that exists.")
  }
  if (all(file.exists(filename), !overwrite)) {
    stop_input(
      "filename", "must name a new file, but {.file {filename}} exists.", "Give `overwrite = TRUE`."
    )
  }
  format <- tolower(sub(".*[.]", "", basename(filename)))
  if (!format %in% names(map_formats)) {
    stop_input(
      "filename", "must end in one of {.val {paste0('.', names(map_formats))}}.",
      "Other formats, such as PNG, would lose the values."
    )
  }
  if (format == "nc") need_package("ncdf4", "filename")
  if (format == "gpkg" && file.exists(filename) && length(shape_layers(filename)) > 0) {
    stop_input(
      "filename", "is a GeoPackage that holds shapes, which would be lost.", "Choose another name."
    )
  }
  format
}

check_not_source <- function(filename, scenes) {
  sources <- unlist(lapply(unlist(scenes, recursive = FALSE), attr, "path"))
  if (rlang::is_string(filename) && file.exists(filename) &&
    normalizePath(filename) %in% normalizePath(as.character(sources), mustWork = FALSE)) {
    stop_input("filename", "is a file of `newdata`, which would be lost.", "Choose another name.")
  }
}

# GDAL only warns when it cannot write.
writing <- function(code) {
  blaming("filename", "could not be written", withCallingHandlers(code, warning = function(w) {
    if (grepl("GDAL error|rror", conditionMessage(w))) stop(conditionMessage(w), call. = FALSE)
  }))
}

file_sink <- function(frame, how) {
  filename <- how$filename
  format <- map_format(filename, how$overwrite %||% FALSE)
  filename <- path.expand(filename)
  if (format == "asc" && abs(diff(log(frame_step(frame)))) > 1e-6) {
    stop_input("filename", "is an ASCII grid, which needs square cells.", "Use .tif.")
  }
  one <- isTRUE(map_formats[[format]]$one)
  folder <- tempfile(".unfinished-", dirname(filename))
  if (!dir.create(folder, showWarnings = FALSE)) {
    stop_input("filename", "is in a folder that cannot be written to.")
  }
  draft <- file.path(folder, basename(filename))
  first <- if (one) file.path(folder, "draft", "map.tif") else draft
  dir.create(dirname(first), showWarnings = FALSE)
  state <- list2env(list(sums = 0))
  write <- function(values, rows) {
    if (one) values <- only_layer(values, format)
    state$names <- names(values)
    state$writer <- state$writer %||% writing(new_writer(first, frame, names(values), format))
    writing(state$writer$write(values, rows))
    state$sums <- state$sums + vapply(values, layer_sums, numeric(2))
  }
  stop_writing <- function() {
    writer <- state$writer
    state$writer <- NULL
    if (!is.null(writer)) writer$close()
  }
  finish <- function() {
    writing(stop_writing())
    if (one) {
      # Recent GDAL keeps no code for missing values in a GeoPackage, which can hold NaN itself.
      flag <- if (format == "gpkg") NA else -9999
      writing(terra::writeRaster(terra::rast(first), draft, datatype = "FLT4S", NAflag = flag))
    }
    check_written(draft, state$sums, frame)
    move_into_place(draft, filename)
    stats::setNames(terra::rast(filename), state$names)
  }
  close <- function() {
    held_back(try(stop_writing(), silent = TRUE))
    unlink(folder, recursive = TRUE)
  }
  list(write = write, finish = finish, close = close)
}

# The flag of extrapolation was not asked for, and its warning is given all the same.
only_layer <- function(values, format) {
  if (length(values) > 2) {
    stop_input(
      "filename", "ends in .{format}, which holds one layer, but the map has {length(values)}.",
      "Use .tif or .nc."
    )
  }
  values[1]
}

layer_sums <- function(values) c(sum(!is.na(values)), sum(abs(values), na.rm = TRUE))

new_writer <- function(path, frame, names, format) {
  if (format == "nc") {
    return(netcdf_writer(path, frame, names))
  }
  map <- terra::rast(
    terra::ext(c(frame$xrange, frame$yrange)), nrows = frame$dim[1], ncols = frame$dim[2],
    crs = frame$crs %||% "", nlyrs = length(names), names = names
  )
  # GDAL would otherwise hold on to much of what it has been given.
  cache <- terra::gdalCache()
  terra::gdalCache(min(cache, 32))
  terra::writeStart(map, path, progress = 0)
  list(
    write = function(values, rows) {
      terra::writeValues(map, unlist(values, use.names = FALSE), rows[1], length(rows))
    },
    close = function() {
      terra::gdalCache(cache)
      terra::writeStop(map)
    }
  )
}

netcdf_writer <- function(path, frame, names) {
  degrees <- is_geographic(frame$crs)
  step <- frame_step(frame)
  axis <- function(k, values) {
    name <- (if (degrees) c("lon", "lat") else c("x", "y"))[k]
    ncdf4::ncdim_def(name, if (degrees) c("degrees_east", "degrees_north")[k] else "", values)
  }
  axes <- list(
    axis(1, frame$xrange[1] + (seq_len(frame$dim[2]) - 0.5) * step[1]),
    axis(2, frame$yrange[2] - (seq_len(frame$dim[1]) - 0.5) * step[2])
  )
  names <- make.unique(gsub("[^[:alnum:]_]", "_", names), "_")
  variables <- lapply(names, ncdf4::ncvar_def, "", axes, -9999)
  file <- ncdf4::nc_create(
    path, c(variables, list(ncdf4::ncvar_def("crs", "", list(), prec = "integer")))
  )
  for (k in 1:2) ncdf4::ncatt_put(file, axes[[k]]$name, "axis", c("X", "Y")[k])
  if (!is.null(frame$crs)) {
    for (attribute in c("crs_wkt", "spatial_ref")) ncdf4::ncatt_put(
      file, "crs", attribute, frame$crs
    )
    for (name in names) ncdf4::ncatt_put(file, name, "grid_mapping", "crs")
  }
  put <- function(name, values, rows) {
    ncdf4::ncvar_put(file, name, values + 0, c(1, rows[1]), c(-1, length(rows)))
  }
  list(
    write = function(values, rows) Map(put, names, values, list(rows)),
    close = function() ncdf4::nc_close(file)
  )
}

# Each layer must have as many values as it was given, with the same sum.
check_written <- function(path, sums, frame) {
  found <- blaming("filename", "could not be written", {
    layers <- held_back(read_covariates(path, "filename"))$value
    down <- seq_len(frame$dim[1])
    blocks <- split(down, (down - 1) %/% max(piece_cells %/% 4 %/% frame$dim[2], 1))
    own <- function(layer) {
      part <- function(rows) layer_sums(layer$read(rows, seq_len(frame$dim[2])))
      rowSums(vapply(blocks, part, numeric(2)))
    }
    vapply(layers, own, numeric(2))
  })
  if (!identical(dim(found), dim(sums)) || any(abs(found - sums) > c(0, 1e-5) * sums)) {
    stop_input(
      "filename", "could not be written: it does not hold the map's values.", "Is the disk full?"
    )
  }
}

# A side-car such as map.prj may belong to another file of the same stem.
move_into_place <- function(draft, filename) {
  folder <- dirname(filename)
  sides <- setdiff(dir(dirname(draft)), c("draft", basename(draft)))
  beside <- setdiff(dir(folder), basename(filename))
  others <-
    beside[file_stem(beside) == file_stem(filename) & !grepl(describing_files, beside, perl = TRUE)]
  borrowed <- if (length(others) > 0 || !file.exists(filename)) {
    sides[!startsWith(sides, basename(filename))]
  }
  if (grepl("[.]asc$", filename) && length(others) > 0) {
    borrowed <- union(borrowed, paste0(file_stem(filename), ".prj"))
  }
  for (name in intersect(borrowed, beside)) {
    texts <- lapply(file.path(c(folder, dirname(draft)), name), function(path) {
      if (file.exists(path)) readBin(path, "raw", 1e6)
    })
    if (!identical(texts[[1]], texts[[2]])) {
      stop_input(
        "filename", "would need {.file {name}}, which belongs to another file.",
        "Choose another name."
      )
    }
  }
  # What described the file that is replaced would misdescribe this one.
  unlink(paste0(filename, c(".aux.xml", ".aux.json", ".ovr")))
  names <- c(sides, basename(filename))
  if (!all(file.rename(file.path(dirname(draft), names), file.path(folder, names)))) {
    stop_input("filename", "could not be written: the finished map could not be renamed.")
  }
}
