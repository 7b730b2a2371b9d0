#' Principal components of several covariates
#'
#' Replaces correlated covariates by a few combinations of them, as Borrajo et al.
#' (2020) do for temperature and precipitation. Kernel estimates need many more
#' events with each added covariate, so fewer is better.
#'
#' @details
#' The components describe how the covariates vary over the pixels of the window.
#' They ignore the events, so a minor component may still matter for intensity.
#' Each has its largest loading positive. Categories and angles are set aside.
#'
#' Given as a covariate, the result stands for its components and those layers. Of more
#' than six components it uses enough for 95 % of the variance, and at most four.
#'
#' @inheritParams intensity_covariate
#' @param covariates Two or more continuous covariates, in any form that
#'   [as_covariate()] takes.
#' @param scale Logical. Give each covariate unit variance first? Do so if their
#'   units differ. The default is the paper's.
#' @param window `NULL`, or a region as in [as_pattern()]. The default is where all
#'   the covariates are known.
#' @return A list of class `covariate_pca`: the `components`, a list of `im` named
#'   `PC1`, `PC2` and so on; the `loadings`, a column for each; their `variance` and
#'   the share of the total `explained`; and the covariates' `center` and `scale`.
#'   It has `print()` and `plot()` methods.
#' @inherit bw_covariate references
#' @examples
#' library(spatstat)
#' terrain <- covariate_pca(bei.extra, scale = TRUE)
#' terrain
#' plot(intensity_covariate(bei, terrain$components$PC1))
#' @export
covariate_pca <- function(covariates, ..., scale = FALSE, window = NULL, dimyx = NULL,
                          crs = NULL) {
  check_dots(...)
  check_given("covariates")
  check_flag(scale, "scale")
  layers <- read_covariates(covariates, "covariates")
  raster <- recorded(layers_alone(layers, window, dimyx, crs, cut = FALSE))
  # An angle has no straight axis, so like a category it is passed on as it is.
  periods <- vapply(layers, function(layer) attr(layer, "period") %||% NA_real_, numeric(1))
  apart <- vapply(raster$columns, is.factor, logical(1)) | !is.na(periods)
  if (sum(!apart) < 2) {
    stop_input("covariates", "must have at least two layers that are continuous.")
  }
  Map(check_covariate, raster$columns[!apart], names(layers)[!apart], "covariates")
  kept <- function(values, layer) with_meaning(grid_image(raster$grid, values), layer)

  pca <- stats::prcomp(do.call(cbind, raster$columns[!apart]), scale. = scale)
  signs <- apply(pca$rotation, 2, function(loading) sign(loading[which.max(abs(loading))]))
  images <- Map(function(sign, k) grid_image(raster$grid, sign * pca$x[, k]), signs, names(signs))
  variance <- stats::setNames(pca$sdev^2, names(signs))
  fields <- list(
    components = spatstat.geom::as.solist(images), loadings = sweep(pca$rotation, 2, signs, `*`),
    variance = variance, explained = variance / sum(variance), center = pca$center,
    scale = pca$scale, categories = Map(kept, raster$columns[apart], layers[apart]),
    data = raster$record
  )
  new_result(fields, "covariate_pca")
}
