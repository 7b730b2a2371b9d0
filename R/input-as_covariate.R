#' Convert a raster, function, shapes or stations to a covariate
#'
#' Every ppgof function reads its covariates in this way, so you need to call
#' `as_covariate()` only to say what the numbers mean, to choose the attribute of
#' a polygon layer, or to smooth values measured at stations.
#'
#' @details
#' **Categories** are factor, logical and character values, and the layers of a raster
#' that have an attribute table or a colour table. All other numbers are continuous,
#' integers included; ties are not jittered.
#'
#' **Angles and seasons** need their `period`, and are then smoothed on the circle. A
#' warning says when a layer looks like one, or holds what looks like a code for no data,
#' such as -9999.
#'
#' **Shapes.** Polygons give their one attribute that is text, or else their one that is
#' a number, or else inside against outside; a warning names any attribute that was passed
#' over. A number is missing outside the polygons. Lines and points give the distance to
#' the nearest of them, but lines with a `field` give that attribute; see [networks].
#'
#' **Pixels.** The finest raster among the covariates sets the pixel grid, unless
#' `dimyx` is given. With no raster the grid is that of a mask window, or 128 by
#' 128. A pixel is in the window if its centre is or, on a raster's own grid, if it holds an
#' event. Other rasters and functions are read at those centres, and only that part of a
#' file is read. An event has the value of its pixel, so real and simulated events are
#' treated alike. On an edge it takes the pixel to the right or below, as in terra. When a
#' raster is projected, an event keeps the value of its own cell in that raster, unless you give
#' `dimyx`.
#'
#' Polygons that are too narrow for the pixels cut them into pieces, so that the events and the area
#' in each polygon are counted exactly. A map then shows each pixel's mean.
#'
#' **Missing values.** The window shrinks to where all covariates are known, and
#' a warning gives the area and the events lost. An event just outside the
#' remaining pixels, as at a coast, takes the nearest neighbouring pixel.
#'
#' @section NetCDF:
#' A file is read by the CF conventions, with the package ncdf4. Its dimensions may have any order
#' and names. Packed values, valid ranges, flags and grid mappings are used. An uneven, curvilinear
#' or rotated grid is put on a regular one, where each pixel takes the nearest cell. Each level of a
#' further dimension is a covariate. A file of stations is refused.
#'
#' Each layer lasts for its time bounds, if it has any. The dates of a model's calendar are taken as
#' real ones: 30 February is left out, and a day that the calendar lacks takes the layer before.
#' terra misses several of these things, so give the name of the file, and not `terra::rast()` of
#' it.
#'
#' @section Series and tiles:
#' Files or layers of one variable are joined into a series, if they have times or
#' names such as `rain_2020_03`. Dated events are then matched with them; see [per_pattern()]. A
#' series that is not matched is never taken for separate covariates without a word. Rasters whose
#' names differ only in their place, and that mostly cover different ground, are joined as tiles.
#'
#' @section Stations:
#' With `smooth`, `x` holds values \eqn{z_i} at points \eqn{s_i}, in any form that [as_pattern()]
#' takes. The covariate is their average with Gaussian weights, as in the papers:
#' \deqn{Z(u) = \frac{\sum_i w_i(u) z_i}{\sum_i w_i(u)}, \quad
#'   w_i(u) = \exp\{-\|u - s_i\|^2 / (2 \sigma^2)\},}{Z(u) = sum of w_i(u) z_i / sum of w_i(u),
#'   with w_i(u) = exp(-|u - s_i|^2 / (2 sigma^2)),}
#' where \eqn{\sigma} is `smooth`. Stations outside the window count too. An angle, given its
#' `period`, is averaged as a direction.
#'
#' `smooth` is in the units of the stations' coordinates, so in degrees for longitude and latitude.
#' With `crs = "equal-area"` those are projected first, and it is in metres. The surface is then the
#' same whatever system an analysis works in.
#'
#' Rows with a missing value, place or date are dropped, with a count. Rows of one place and period
#' are averaged first, so each station counts once. A warning says if part of the window is over
#' three times `smooth` from every station, since the map there only repeats the nearest ones.
#'
#' Without `window` the result is a function, which each analysis reads on its own pixels; `plot()`
#' draws it with the stations. With `window` it is an `im`, to compute with, and the far part is
#' reported at once.
#'
#' **Periods.** A column of dates, or columns named year, month and day, give a map for each period.
#' Dated events are matched with those maps as with the layers of a raster; see [per_pattern()]. A
#' list of patterns takes the maps of its names. Take one map with `[["2015"]]`, and several with
#' `[c("2014", "2015")]`.
#'
#' @param x An `im`, `SpatRaster`, `stars`, `Raster` or sp grid of one or more layers; a
#'   data frame of x, y and values on a regular grid; a vectorised `function(x, y)`, such as
#'   a `distfun`; the string `"x"` or `"y"`; a `tess`; polygons, lines or points from
#'   spatstat, sf, terra or sp; the name of a file of any of those, or of a folder of
#'   rasters; the result of
#'   [covariate_pca()]; or a list of those. With `smooth`, points with values.
#' @param ... Must be empty.
#' @param categorical `NULL`; logical, for all layers or for each; or a character vector of
#'   layers' names. Are the numbers codes for categories? `FALSE` ignores a colour table.
#' @param field `NULL`, or a string naming the attribute that gives each polygon's or line's value.
#'   With `smooth`, a character vector of the columns to smooth, unless there is only one.
#' @param period `NULL`, or numbers, for all layers, for each or by name: the length of the
#'   circle, such as 360 for aspect in degrees. `NA` says that a layer is not circular.
#' @param nodata `NULL`; numbers that stand for missing values; or a list of those, for each
#'   layer or by name. `NA` says that there are none.
#' @param layer `NULL`, or a string or an integer: the layer of a file that has several, or the
#'   variable of a NetCDF file.
#' @param counts `NULL`, or logical: is the polygons' number a total, such as a population, to be
#'   spread over each one's area? As a `baseline`, the default is to do so if its name says so.
#' @param smooth `NULL`, or a positive number: the standard deviation of a Gaussian kernel that
#'   averages values at points. The arguments below need it.
#' @param by `NULL`, for the periods of the stations' own dates; the string `"year"`, `"month"`,
#'   `"week"` or `"day"`, for a map of the means in each; a string naming a column, for a map for
#'   each of its values; or `NA`, for one map.
#' @param times `NULL`, or a string naming the column of dates.
#' @param coords `NULL`, or a character vector naming the x and y columns.
#' @param crs `NULL`, for the stations' own coordinates; the string `"equal-area"`; or a reference
#'   system to smooth in, in any form that `sf::st_crs()` takes. Plain x and y are taken to be in
#'   it.
#' @param window `NULL`, or a region as in [as_pattern()], of which to make an image.
#' @param dimyx `NULL` for 128, or one or two integers: that image's rows and columns.
#' @param dec `NULL`, or the string `"."` or `","`: the decimal mark in a file of a table.
#' @return An `im` for a raster, a function for the other inputs, or a named list of those
#'   for several layers. Stations with several periods give a [per_pattern()] of maps, named
#'   by period.
#'   A raster of over 100 million cells stays unread until it is used.
#' @seealso [as_pattern()], [per_pattern()]
#' @examples
#' library(spatstat)
#' steep <- as_covariate(round(10 * bei.extra$grad), categorical = TRUE)
#' levels(steep)
#'
#' # Aspect, in degrees
#' as_covariate(clmfires.extra$clmcov100$orientation, period = 360)
#'
#' # Thirty weather stations in two years
#' set.seed(1)
#' stations <- data.frame(x = runif(30), y = runif(30), year = rep(2014:2015, each = 30))
#' stations$tmax <- 25 - 8 * stations$y + rnorm(60)
#' heat <- as_covariate(stations, field = "tmax", smooth = 0.15, window = square(1))
#' heat
#' plot(heat[["2015"]])
#' @export
as_covariate <- function(x, ..., categorical = NULL, field = NULL, period = NULL, nodata = NULL,
                         layer = NULL, counts = NULL, smooth = NULL, by = NULL, times = NULL,
                         coords = NULL, crs = NULL, window = NULL, dimyx = NULL, dec = NULL) {
  check_dots(...)
  check_given("x")
  check_decimal_mark(dec)
  stations <- mget(c("smooth", "by", "times", "coords", "crs", "window", "dimyx"))
  options <- c(
    mget(c("categorical", "field", "period", "nodata", "layer", "counts", "dec")), stations
  )
  if (inherits(x, "per_pattern")) {
    x[] <- lapply(seq_along(x), function(k) {
      do.call(as_covariate, c(list(for_pattern(x, k)), lapply(options, for_pattern, k)))
    })
    return(x)
  }
  if (!is.null(smooth)) {
    return(station_covariate(opened(x, "x", layer = layer, dec = dec, events = TRUE), options))
  }
  check_unused(!vapply(stations, is.null, NA), "without `smooth`")
  if (!is.null(layer %||% dec)) x <- opened(x, "x", layer = layer, dec = dec)
  once_each(declared_covariate(x, categorical, field, period, nodata, counts))
}

declared_covariate <- function(x, categorical, field, period, nodata, counts) {
  layers <- read_covariates(x, "x", field = field)
  if (!is.null(counts)) layers <- lapply(layers, declared_counts, counts)
  if (is.character(categorical)) categorical <- stats::setNames(nzchar(categorical), categorical)
  categorical <- per_layer(categorical, layers, "categorical")
  plain <- vapply(categorical, isFALSE, logical(1)) & vapply(layers, is_gridded, logical(1))
  if (any(plain)) layers[plain] <- quietly_read(x, field)[plain]
  if (!is.list(nodata) && is.null(names(nodata)) && !is.null(nodata)) nodata <- list(nodata)
  layers <- Map(
    declared_layer, layers, categorical, per_layer(period, layers, "period"),
    per_layer(nodata, layers, "nodata")
  )
  announce_bands(layers)
  layers <- lapply(layers, function(layer) if (is_gridded(layer)) in_memory(layer) else layer)
  if (length(layers) == 1) layers[[1]] else layers
}

# The layers again, with no categories made from colour tables.
quietly_read <- function(x, field) {
  suppressWarnings(suppressMessages(read_covariates(x, "x", field = field, palette = FALSE)))
}
