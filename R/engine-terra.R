# terra's objects point into one R process. These copies of them survive workers and saveRDS().

is_terra <- function(x) inherits(x, c("SpatRaster", "SpatVector", "SpatExtent"))

is_lost <- function(x) {
  is_terra(x) && is.null(tryCatch(terra::xmin(x), error = function(e) NULL))
}

# A raster in lasting files is noted, not read. wrap() alone would lose its colours and its times.
packed <- function(x) {
  if (inherits(x, "SpatExtent")) {
    return(structure(list(box = as.vector(x)), class = "ppgof_packed"))
  }
  if (!inherits(x, "SpatRaster")) {
    return(structure(list(wrapped = terra::wrap(x)), class = "ppgof_packed"))
  }
  files <- terra::sources(x, bands = TRUE)
  # Newer terra leaves the variable out of the source of a NetCDF file.
  bare <- grepl("[.]nc4?$", files$source) & !startsWith(files$source, "NETCDF:")
  files$variable <- ifelse(bare, terra::varnames(x)[files$sid], "")
  noted <- needs_only_files(x, files)
  fields <- list(
    wrapped = if (!noted) terra::wrap(x), files = if (noted) files, names = names(x),
    crs = terra::crs(x), extent = as.vector(terra::ext(x)), flags = if (noted) terra::NAflag(x),
    scales = if (noted) terra::scoff(x), categories = terra::cats(x), colours = terra::coltab(x),
    active = lapply(which(terra::is.factor(x)), terra::activeCat, x = x), stamps = terra::time(x),
    step = if (!anyNA(terra::time(x))) terra::timeInfo(x)$step[1]
  )
  structure(fields, class = "ppgof_packed")
}

# Files that will last stand for their raster, and so do any of a raster too large to copy.
needs_only_files <- function(x, files) {
  lasting <- all(file.exists(files$source)) && !any(terra::window(x)) &&
    !any(startsWith(normalizePath(files$source, mustWork = FALSE), normalizePath(tempdir())))
  lasting || (all(nzchar(files$source)) && prod(dim(x)) > 2e7 && !any(terra::window(x)))
}

unpacked_terra <- function(x) {
  if (!is.null(x[["box"]])) {
    return(terra::ext(x$box))
  }
  if (inherits(x$wrapped, "PackedSpatVector")) {
    return(terra::vect(x$wrapped))
  }
  raster <- if (is.null(x$files)) terra::rast(x$wrapped) else reopened_raster(x)
  for (k in which(lengths(x$colours) > 0)) {
    own <- x$colours[[k]]
    colours <- grDevices::rgb(own$red, own$green, own$blue, own$alpha, maxColorValue = 255)
    codes <- if (ncol(own) > 4) own[[1]] else seq_along(colours) - 1
    terra::coltab(raster, layer = k) <- data.frame(value = codes, col = colours)
  }
  factors <- which(lengths(x$categories) > 0)
  for (k in seq_along(x$active)) {
    terra::set.cats(raster, factors[k], x$categories[[factors[k]]])
    terra::activeCat(raster, layer = factors[k]) <- x$active[[k]]
  }
  if (identical(x$step, "yearmonths")) x$stamps <- as.Date(sprintf(
    "%d-%d-15", round(12 * x$stamps) %/% 12, round(12 * x$stamps) %% 12 + 1
  ))
  if (!is.null(x$step)) {
    terra::time(raster, tstep = if (x$step %in% c("days", "seconds")) "" else x$step) <- x$stamps
  }
  stats::setNames(raster, x$names)
}

reopened_raster <- function(x) {
  reopened <- function(own) {
    named <- isTRUE(nzchar(own$variable[1]))
    raster <- if (named) terra::rast(own$source[1], own$variable[1]) else terra::rast(own$source[1])
    raster[[own$bands]]
  }
  parts <- lapply(split(x$files, x$files$sid), reopened)
  raster <- terra::rast(unname(parts))
  terra::crs(raster) <- x$crs
  terra::ext(raster) <- terra::ext(x$extent)
  if (!all(is.na(x$flags))) terra::NAflag(raster) <- x$flags
  terra::scoff(raster) <- x$scales
  raster
}

with_spare <- function(x) {
  if (is_terra(x)) attr(x, "spare") <- packed(revived(x))
  x
}

revived <- function(x) {
  if (is_terra(x) && !is.null(attr(x, "spare")) && is_lost(x)) {
    unpacked_terra(attr(x, "spare"))
  } else {
    x
  }
}
