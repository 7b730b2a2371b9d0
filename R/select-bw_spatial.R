#' Select a bandwidth matrix for the locations
#'
#' The plug-in covariance matrix of the kernel in [intensity_spatial()].
#'
#' @details
#' The matrix \eqn{H} minimises an estimate of the asymptotic mean integrated
#' squared error,
#' \deqn{\frac{1}{4 \pi n \sqrt{\det H}} +
#'   \frac{1}{4} \int \{\mathrm{tr}(H D^2 f)\}^2,}{1 / (4 pi n sqrt(det H)) +
#'   integral of tr(H D^2 f)^2 / 4,}
#' where the derivatives of the density \eqn{f} are estimated in two stages on
#' sphered data (Duong and Hazelton, 2003; Chacón and Duong, 2010). It ignores
#' the window, and a `baseline` only decides which events count.
#' Borrajo et al. (2024) cite another selector, which they do not
#' define; this one stands in for it.
#'
#' The result is that of `ks::Hpi()` (version 1.14), computed in linear time.
#' That includes a departure of ks from Duong and Hazelton: its second pilot
#' stage reads derivatives of other orders than theirs. So, as in ks, exchanging
#' x and y does not give exactly the exchanged matrix. The tests are valid for
#' either matrix.
#'
#' @inheritParams intensity_covariate
#' @return A 2 by 2 matrix, for the argument `varcov`.
#' @references
#' Duong, T. and Hazelton, M. L. (2003) Plug-in bandwidth matrices for bivariate
#' kernel density estimation. *Journal of Nonparametric Statistics* 15, 17–30.
#'
#' Chacón, J. E. and Duong, T. (2010) Multivariate plug-in bandwidth selection
#' with unconstrained pilot bandwidth matrices. *Test* 19, 375–398.
#' @examples
#' library(spatstat)
#' bw_spatial(bei)
#' @export
bw_spatial <- function(X, ..., window = NULL, baseline = NULL, crs = NULL) {
  check_dots(...)
  check_given("X")
  if (is.null(baseline) && !on_network(X, window)) {
    X <- plane_pattern(X, window, crs)
  } else {
    domain <- single_domain(X, list(), study_area(window, NULL, baseline, crs))
    if (has_lines(domain$grid)) {
      return(network_variance(domain))
    }
    X <- domain$X
  }
  step <- spatstat.geom::sidelengths(spatstat.geom::Frame(X))
  plugin_locations(X$x, X$y, step, c(X$window$xrange[1], X$window$yrange[1]), step)
}
