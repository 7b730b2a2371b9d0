#' Principal components of several covariates
#'
#' Replaces correlated covariates by a few combinations of them, as Borrajo et al.
#' (2020) do for temperature and precipitation. Kernel estimates need many more
#' events with each added covariate, so fewer is better.
#'
#' @details
#' The components describe how the covariates vary over the pixels of the window.
#' They ignore the events, so a minor component may still matter for intensity.
#' Each has its largest loading positive.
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
covariate_pca <- function(covariates, ..., scale = FALSE, window = NULL, dimyx = NULL) {
  check_dots(...)
  check_given("covariates")
  check_flag(scale, "scale")
  layers <- read_covariates(covariates, "covariates")
  if (length(layers) < 2) stop_input("covariates", "must have at least two layers.")
  crs <- layer_crs(layers) %||% crs_of(window)
  region <- if (is.null(window)) shared_frame(layers) else read_window(window, crs)
  if (is.null(region)) stop_input("window", "is needed when no covariate is a raster.")
  if (is_geographic(crs)) warn_geographic()
  raster <- rasterise(region, layers, dimyx, crs)
  if (!is.null(window)) warn_of_losses(raster$lost, 0, region)
  factors <- names(Filter(is.factor, raster$columns))
  if (length(factors) > 0) stop_input("covariates", "must be continuous, unlike {.val {factors}}.")
  Map(check_covariate, raster$columns, names(layers), "covariates")

  pca <- stats::prcomp(do.call(cbind, raster$columns), scale. = scale)
  signs <- apply(pca$rotation, 2, function(loading) sign(loading[which.max(abs(loading))]))
  images <- Map(function(sign, k) grid_image(raster$grid, sign * pca$x[, k]), signs, names(signs))
  variance <- stats::setNames(pca$sdev^2, names(signs))
  fields <- list(
    components = spatstat.geom::as.solist(images), loadings = sweep(pca$rotation, 2, signs, `*`),
    variance = variance, explained = variance / sum(variance), center = pca$center,
    scale = pca$scale
  )
  new_result(fields, "covariate_pca")
}
