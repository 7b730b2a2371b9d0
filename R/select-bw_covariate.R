#' Select a bandwidth for the covariate
#'
#' Chooses how much [intensity_covariate()] smooths along the covariate.
#'
#' @details
#' Below, \eqn{Z_i} are the covariate's values at the \eqn{n} events, \eqn{g^*}
#' is the area of the window per unit of covariate, and \eqn{R(h) = \int h^2}.
#' Integrals run over the covariate's range in the window, and \eqn{g^*} and its
#' derivatives are smoothed with the `"silverman"` bandwidth.
#'
#' * `"rt"`, the rule of thumb of Borrajo et al. (2020), is
#'   \eqn{\{R(K) / (n R(\rho'' g^* / n))\}^{1/5}}, with the \eqn{\rho} under which
#'   the \eqn{Z_i} would be normal.
#' * `"boot"`, their bootstrap selector, has a kernel estimate of \eqn{\rho''}
#'   instead, with pilot bandwidth \eqn{n^{2/35}} times the rule of thumb. (The
#'   paper prints the reciprocal of that factor, against its own text.) It
#'   simulates nothing.
#' * `"silverman"` is [stats::bw.nrd0()] of the \eqn{Z_i}; for several
#'   covariates, the matrix that is best for normal data.
#' * `"cv"` is least squares cross-validation: of the density of the \eqn{Z_i}
#'   for the reweighted estimator, and of the intensity for the ratio estimator
#'   (Guan, 2008). It warns if the minimum is at an end of `srange`, as is
#'   common when events share values.
#' * `"plugin"` is the plug-in matrix described in [bw_spatial()], and the default
#'   for several covariates. They are standardised first, so the unit of one has
#'   no effect on another; for two covariates that moves the matrix by a few per
#'   cent from that of `ks::Hpi()`.
#'
#' Factors are ignored. Time and memory are linear in the events and the pixels.
#'
#' @inheritParams intensity_covariate
#' @param method A string: the selector.
#' @param estimator A string: the estimator that `"cv"` is for.
#' @param srange `NULL`, or two numbers: the bandwidths between which `"cv"`
#'   searches. By default, from a tenth of Silverman's to half the covariate's
#'   range.
#' @return The kernel's standard deviation or, for several covariates, its
#'   covariance matrix. The result of `"cv"` has spatstat's class `bw.optim`, so
#'   `plot()` shows the criterion.
#' @references
#' Borrajo, M. I., González-Manteiga, W. and Martínez-Miranda, M. D. (2020)
#' Bootstrapping kernel intensity estimation for inhomogeneous point processes
#' with spatial covariates. *Computational Statistics and Data Analysis* 144.
#'
#' Guan, Y. (2008) On consistent nonparametric intensity estimation for
#' inhomogeneous spatial point processes. *Journal of the American Statistical
#' Association* 103, 1238–1247.
#' @examples
#' library(spatstat)
#' bw_covariate(bei, bei.extra$elev)
#' bw_covariate(bei, bei.extra)
#'
#' set.seed(1)
#' X <- rpoispp(function(x, y) 400 * (1.2 + sin(8 * x)))
#' plot(bw_covariate(X, "x", method = "cv", dimyx = c(8, 2048)))
#' @export
bw_covariate <- function(X, covariate, method = c("boot", "rt", "silverman", "cv", "plugin"), ...,
                         estimator = c("reweight", "ratio"), srange = NULL, window = NULL,
                         dimyx = NULL, baseline = NULL, crs = NULL, by = NULL, times = NULL) {
  check_dots(...)
  check_given("X", "covariate")
  selector <- if (!missing(method)) choose_one(method, "method")
  estimator <- choose_one(estimator, "estimator")
  area <- c(study_area(window, dimyx, baseline, crs, by, times), rows = TRUE)
  domain <- make_domain(X, required(covariate), area)
  count <- length(domain$table$continuous)
  if (count == 0) {
    stop_input(
      "covariate", "has only categories, which need no bandwidth.", refusal = "no_bandwidth"
    )
  }
  if (identical(selector, "cv") && count == 1) {
    return(cross_validate(domain, estimator, srange))
  }
  check_unused(c(srange = !is.null(srange)), "without `method = \"cv\"`")
  variance <- covariate_variance(selector %||% default_selector(domain), domain, "method")
  user_bandwidth(variance, domain)
}
