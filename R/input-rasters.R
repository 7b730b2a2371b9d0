# Converts the rasters of terra, stars and raster to lists of spatstat images.

is_raster <- function(x) inherits(x, c("im", "SpatRaster", "stars", "Raster"))

raster_layers <- function(x, arg) {
  if (inherits(x, "im")) {
    return(list(x))
  }
  if (inherits(x, "stars")) {
    need_package("stars", arg)
    return(blaming(arg, "could not be read", stars_layers(x, arg)))
  }
  is_terra <- inherits(x, "SpatRaster")
  need_package(if (is_terra) "terra" else "raster", arg)
  blaming(arg, "could not be read", {
    check_raster_size(dim(x)[1:2], arg)
    if (is_terra) terra_layers(x) else raster_package_layers(x)
  })
}

check_raster_size <- function(dims, arg) {
  advice <- "Use fewer pixels: give a smaller `dimyx`, or crop or aggregate the raster."
  check_limit(prod(dims), "pixels", arg, "pixels", advice)
  check_limit(max(dims), "side", arg, "pixels a side", advice)
}

terra_layers <- function(x) {
  layer <- function(k) {
    values <- terra::values(x[[k]], mat = FALSE)
    if (terra::is.factor(x)[k]) values <- labelled(values, terra::levels(x[[k]])[[1]])
    if (terra::is.bool(x)[k]) values <- as.logical(values)
    image_from_rows(values, dim(x)[1:2], as.vector(terra::ext(x)), crs_of(x))
  }
  stats::setNames(lapply(seq_len(terra::nlyr(x)), layer), names(x))
}

raster_package_layers <- function(x) {
  layer <- function(k) {
    single <- if (inherits(x, "RasterLayer")) x else x[[k]]
    values <- raster::getValues(single)
    if (raster::is.factor(single)) values <- labelled(values, raster::levels(single)[[1]])
    image_from_rows(values, dim(x)[1:2], raster::extent(x)[1:4], crs_of(x))
  }
  stats::setNames(lapply(seq_len(raster::nlayers(x)), layer), names(x))
}

# `legend` has the codes first and, if it has labels, those next.
labelled <- function(values, legend) {
  codes <- sort(unique(values))
  labels <- as.character(legend[[min(2, ncol(legend))]])[match(codes, legend[[1]])]
  factor(values, codes, ifelse(is.na(labels), codes, labels))
}

# terra and raster list cells row by row from the top; spatstat starts at the bottom.
image_from_rows <- function(values, dims, extent, crs) {
  dim(values) <- rev(dims)
  frame <- list(dim = dims, xrange = unname(extent[1:2]), yrange = unname(extent[3:4]))
  new_image(reshape_cells(values, function(v) t(v)[rev(seq_len(dims[1])), ]), frame, crs)
}

# Applies a rearrangement of an array to its values or, for a factor, its codes.
reshape_cells <- function(values, rearrange) {
  moved <- rearrange(unclass(values))
  attributes(moved) <- if (is.factor(values)) list(levels = levels(values), class = "factor")
  moved
}

stars_layers <- function(x, arg) {
  about <- stars::st_dimensions(x)
  plane <- match(attr(about, "raster")$dimensions, names(about))
  if (anyNA(plane) || !identical(stars::st_raster_type(x), "regular")) {
    stop_input(arg, "must be a regular raster.", "Resample it with `stars::st_warp()`.")
  }
  check_raster_size(dim(x)[plane], arg)
  if (inherits(x, "stars_proxy")) x <- stars::st_as_stars(x)
  dims <- unname(dim(x)[plane])
  steps <- vapply(about[plane], function(axis) as.numeric(axis$delta), numeric(1))
  ascending <- Map(function(n, step) if (step > 0) seq_len(n) else rev(seq_len(n)), dims, steps)
  box <- as.numeric(sf::st_bbox(x))
  frame <- list(dim = rev(dims), xrange = box[c(1, 3)], yrange = box[c(2, 4)])
  bands <- prod(dim(x)) / prod(dims)
  layer <- function(band, attribute) {
    slice <- function(v) {
      cube <- array(aperm(v, c(plane, seq_along(about)[-plane])), c(dims, bands))
      t(matrix(cube[ascending[[1]], ascending[[2]], band], dims[1]))
    }
    new_image(reshape_cells(x[[attribute]], slice), frame, crs_of(x))
  }
  all <- expand.grid(band = seq_len(bands), attribute = names(x), stringsAsFactors = FALSE)
  stats::setNames(
    Map(layer, all$band, all$attribute), paste0(all$attribute, if (bands > 1) all$band)
  )
}

# `frame` has the image's `dim`, `xrange` and `yrange`, and may have `units`.
new_image <- function(values, frame, crs = NULL) {
  if (is.character(values)) values <- factor(values)
  dim(values) <- frame$dim
  image <- spatstat.geom::im(
    values,
    xrange = frame$xrange, yrange = frame$yrange, unitname = frame$units %||% crs_unit(crs)
  )
  attr(image, "crs") <- crs
  image
}
