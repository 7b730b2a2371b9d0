#' Convert a raster, function or polygon to a covariate
#'
#' Every ppgof function reads its covariates in this way, so you need to call
#' `as_covariate()` only to say that numbers are category codes, or to choose
#' the attribute of a polygon layer.
#'
#' @details
#' Factor, logical and character values are categories, as are polygons. All
#' numbers are continuous, integers included; ties are not jittered.
#'
#' **Pixels.** The finest raster among the covariates sets the pixel grid, unless
#' `dimyx` is given. With no raster the grid is that of a mask window, or 128 by
#' 128. A pixel is in the window if its centre is. Other rasters and functions
#' are read at those centres, and an event has the value of its pixel, so real
#' and simulated events are treated alike.
#'
#' **Missing values.** The window shrinks to where all covariates are known, and
#' a warning gives the area and the events lost. An event just outside the
#' remaining pixels, as at a coast, takes the nearest neighbouring pixel.
#'
#' @param x An `im`, `SpatRaster`, `stars` or `Raster` object of one or more
#'   layers; a vectorised `function(x, y)`, such as a `distfun`; the string `"x"`
#'   or `"y"`; an `owin`, a `tess`, or `sf` or `SpatVector` polygons; the result
#'   of [covariate_pca()]; or a list of those.
#' @param ... Must be empty.
#' @param categorical Logical. Are a raster's numbers codes for categories?
#' @param field `NULL`, or a string naming the attribute that gives each
#'   polygon's category. The default is the only factor or character attribute,
#'   if there is one, and otherwise inside against outside.
#' @return An `im` for a raster, a function for the other inputs, or a named
#'   list of those for several layers.
#' @seealso [as_pattern()]
#' @examples
#' library(spatstat)
#' steep <- as_covariate(round(10 * bei.extra$grad), categorical = TRUE)
#' levels(steep)
#'
#' if (requireNamespace("terra", quietly = TRUE)) {
#'   as_covariate(terra::rast(system.file("ex/elev.tif", package = "terra")))
#' }
#' @export
as_covariate <- function(x, ..., categorical = FALSE, field = NULL) {
  check_dots(...)
  check_given("x")
  check_flag(categorical, "categorical")
  layers <- read_covariates(x, "x", field = field)
  if (categorical) layers <- lapply(layers, as_categories)
  if (length(layers) == 1) layers[[1]] else layers
}

as_categories <- function(layer) {
  if (!spatstat.geom::is.im(layer)) stop_input("categorical", "applies only to rasters.")
  new_image(factor(c(layer$v)), layer, crs_of(layer))
}

# A named list whose elements are images and functions.
read_covariates <- function(x, arg = "covariate", name = "Z", field = NULL) {
  if (inherits(x, "covariate_pca")) x <- x$components
  if (is.character(x) && length(x) > 1) x <- as.list(x)
  layers <- if (is_raster(x)) {
    raster_layers(x, arg)
  } else if (is_collection(x)) {
    listed_layers(x, arg, field)
  } else {
    stats::setNames(list(function_layer(x, arg, field)), if (rlang::is_string(x)) x)
  }
  if (length(layers) == 0) stop_input(arg, "has no layers.")
  unnamed <- !nzchar(rlang::names2(layers))
  names(layers)[unnamed] <- paste0(name, if (length(layers) > 1 && nzchar(name)) which(unnamed))
  if (nzchar(name)) names(layers) <- make.unique(names(layers))
  layers
}

# A list of things, rather than one thing that is stored as a list.
is_collection <- function(x) {
  is.list(x) && (!is.object(x) || inherits(x, c("anylist", "listof", "solist", "splitppp")))
}

listed_layers <- function(x, arg, field) {
  parts <- lapply(x, read_covariates, arg, name = "", field = field)
  rename <- function(part, name) {
    if (nzchar(name) && length(part) == 1) stats::setNames(part, name) else part
  }
  do.call(c, unname(Map(rename, parts, rlang::names2(x))))
}

function_layer <- function(x, arg, field) {
  if (is.function(x)) {
    x
  } else if (identical(x, "x")) {
    function(x, y) x
  } else if (identical(x, "y")) {
    function(x, y) y
  } else if (inherits(x, "tess")) {
    function(u, v) spatstat.geom::tileindex(u, v, x)
  } else if (inherits(x, c("owin", "sf", "sfc", "SpatVector"))) {
    polygon_layer(x, arg, field)
  } else {
    stop_input(
      arg, "must be a raster, a function(x, y), \"x\", \"y\" or a polygon, not {.cls {class(x)}}.",
      "See `?as_covariate`. For a distance to lines or points, use `distfun()`."
    )
  }
}

# A function that gives the category of a location. rasterise() passes it the
# grid, which lets it sweep the polygons rather than test each pixel.
polygon_layer <- function(shapes, arg, field) {
  labels <- polygon_labels(shapes, field)
  parts <- if (is.null(labels)) {
    list(inside = shapes)
  } else {
    lapply(split(seq_along(labels), labels, drop = TRUE), function(rows) shapes[rows, ])
  }
  regions <- function(crs) lapply(parts, read_window, crs, arg)
  windows <- regions(NULL)
  layer <- function(x, y) {
    region_factor(lapply(windows, function(w) spatstat.geom::inside.owin(x, y, w)))
  }
  structure(layer, regions = regions)
}

polygon_labels <- function(shapes, field) {
  if (inherits(shapes, c("owin", "sfc"))) {
    if (!is.null(field)) stop_input("field", "needs polygons that have attributes.")
    return(NULL)
  }
  table <- if (inherits(shapes, "sf")) sf::st_drop_geometry(shapes) else terra::values(shapes)
  if (!is.null(field)) {
    return(mark_column(table, field, "field"))
  }
  only_category(table)
}

only_category <- function(table) {
  categories <- Filter(function(column) is.factor(column) || is.character(column), table)
  if (length(categories) == 1) categories[[1]]
}

# `inside` has a logical vector for each region; the first that holds wins.
region_factor <- function(inside) {
  code <- rep(length(inside) + 1L, length(inside[[1]]))
  for (k in rev(seq_along(inside))) code[inside[[k]]] <- k
  structure(code, levels = make.unique(c(names(inside), "outside")), class = "factor")
}

# The reference system of the rasters, which must agree in that and in units.
layer_crs <- function(layers) {
  images <- Filter(spatstat.geom::is.im, layers)
  crs <- unlist(lapply(images, crs_of), use.names = FALSE)[1]
  for (image in images[-1]) {
    check_same_crs(crs_of(image), crs, image, "covariate", "another layer")
    check_same_units(image, images[[1]], "covariate", "another layer")
  }
  crs
}
