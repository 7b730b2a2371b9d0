#' Does another covariate explain more?
#'
#' Tests whether `added` says anything about the intensity that `covariate` does
#' not. A small p-value says that it does.
#'
#' @details
#' The statistic is the squared distance between two fits of
#' [intensity_covariate()], with and without the added covariates \eqn{A}:
#' \deqn{T = \frac{1}{n^2} \int_W \{\hat\rho(Z(u), A(u)) - \hat\rho(Z(u))\}^2 \, du.}{T =
#'   integral over W of (rho(Z(u), A(u)) - rho(Z(u)))^2 / n^2.}
#' Both fits smooth \eqn{Z} alike, so they differ only through \eqn{A}. Replicates
#' move each event to a random place with nearly the same \eqn{Z}, as in
#' `gof_covariate(method = "conditional")`.
#'
#' The test assumes independent events. It also rejects when `added` is merely
#' related to something else that matters.
#'
#' @inheritParams intensity_covariate
#' @param added One or more further covariates, in any form that `covariate` takes.
#' @param nsim An integer: the number of replicates.
#' @param bw,bw_added The bandwidths of `covariate` and `added`, in any form that
#'   [intensity_covariate()] takes. The default rule suits two or more dimensions
#'   better than the selectors made for one.
#' @return An `htest` of class `covariate_comparison`, which also has `replicates`,
#'   `bw` and `bw_added`, and the two `fits`. `plot()` shows the fits, their
#'   difference, and the statistic among its replicates.
#' @examples
#' library(spatstat)
#' gold <- lapply(murchison, rescale, 1000, "km")
#' set.seed(1)
#' result <- compare_covariates(gold$gold, distfun(gold$faults), added = gold$greenstone)
#' result
#' plot(result)
#' @export
compare_covariates <- function(X, covariate, added, ..., nsim = 999, bw = "silverman",
                               bw_added = "silverman", window = NULL, dimyx = NULL) {
  check_dots(...)
  check_given("X", "covariate", "added")
  check_replicates(nsim)
  labels <- c(
    label_of(substitute(X), "X"), label_of(substitute(covariate), "covariate"),
    label_of(substitute(added), "added")
  )
  points <- read_points(X, "X")
  first <- read_covariates(required(covariate), name = covariate_name(labels[2]))
  layers <- c(first, read_covariates(required(added, "added"), "added", covariate_name(labels[3])))
  names(layers) <- make.unique(names(layers))
  pooled <- pooled_domain(list(points), layers, window, dimyx, "X")
  part <- function(which, arg) c(pooled, list(table = covariate_table(pooled$columns[which], arg)))
  smaller <- part(seq_along(first), "covariate")
  extra <- part(-seq_along(first), "added")
  larger <- part(TRUE, "added")
  warn_if_location(smaller)

  variances <- list(
    covariate_variance(bw, smaller, "bw"), covariate_variance(bw_added, extra, "bw_added")
  )
  continuous <- lengths(list(smaller$table$continuous, extra$table$continuous)) > 0
  models <- lapply(list(variances[[1]], block_diagonal(variances[continuous])), smoothing, NULL)
  run <- rust(rs_added_covariate_test, domain_spec(smaller), list(
    model = models[[1]], larger = c(models[[2]], larger["table"]),
    null = list(type = "conditional"), seed = draw_seed()
  ))
  run$area <- pixel_area(pooled$grid)
  run <- calibrated(run, run_job(run$job, nsim))

  fields <- list(
    method = "Test of an added covariate (distance between fits; conditional simulation)",
    alternative = "the intensity also depends on the added covariate",
    data.name = paste0(labels[1], ", adding ", labels[3], " to ", labels[2]),
    bw = user_bandwidth(variances[[1]], smaller), bw_added = user_bandwidth(variances[[2]], extra),
    fits = list(
      without = new_fit(smaller, models[[1]], "reweight", run$fits[[1]], labels[1:2]),
      with = new_fit(larger, models[[2]], "reweight", run$fits[[2]], labels)
    )
  )
  new_test(c(distance_fields(run), fields), "covariate_comparison")
}

block_diagonal <- function(blocks) {
  if (length(blocks) == 0) {
    return(no_smoothing)
  }
  owner <- rep(seq_along(blocks), vapply(blocks, nrow, integer(1)))
  replace(diag(0, length(owner)), outer(owner, owner, `==`), unlist(blocks))
}

#' @export
plot.covariate_comparison <- function(x, ...) {
  check_graphics(...)
  check_format(x)
  images <- lapply(x$fits, predict)
  local_panels(4)
  draw_pair(images, c("Without the added covariate", "With it"), ...)
  draw_difference(images$with, images$without, ...)
  draw_calibration(x)
  invisible(x)
}
