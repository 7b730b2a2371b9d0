#' Predict and simulate from a fitted intensity
#'
#' `predict()` gives the intensity \eqn{\hat\rho(Z(u))} in space, `as.function()`
#' gives \eqn{\hat\rho} itself, and `simulate()` draws Poisson patterns from it.
#'
#' @param object,x The result of [intensity_covariate()].
#' @param locations `NULL`, or points in any form that [as_pattern()] takes.
#' @param nsim An integer: the number of patterns.
#' @param seed `NULL`, or an integer for [set.seed()]. R's random state is
#'   restored afterwards.
#' @param ... Must be empty.
#' @return
#' `predict()` returns an `im`, or a value for each of the `locations` (`NA`
#' outside the window).
#'
#' `as.function()` returns a function that takes one vector for each covariate,
#' by name or in order, or one data frame or matrix of them. The ratio estimator
#' is `NA` far from any value that occurs in the window.
#'
#' `simulate()` returns a list of `ppp`, in the window of the data.
#' @examples
#' library(spatstat)
#' fit <- intensity_covariate(bei, bei.extra$elev)
#' plot(predict(fit))
#' predict(fit, locations = data.frame(x = 500, y = 250))
#' as.function(fit)(c(130, 140, 150))
#' simulate(fit, nsim = 2)
#' @export
predict.intensity_covariate <- function(object, locations = NULL, ...) {
  check_dots(...)
  check_format(object)
  grid <- object$domain$grid
  intensity <- object$per_pixel / pixel_area(grid)
  if (is.null(locations)) {
    return(grid_image(grid, intensity))
  }
  intensity[sites_at(locations, grid, object$X$window)]
}

sites_at <- function(locations, grid, window) {
  points <- read_points(locations, "locations")
  sites <- rep(NA_integer_, nrow(points$xy))
  known <- which(stats::complete.cases(points$xy))
  from <- points_crs(points, grid$crs)
  xy <- project(points$xy[known, , drop = FALSE], from, grid$crs, "locations")
  inside <- which(is.finite(rowSums(xy)))
  inside <- inside[spatstat.geom::inside.owin(xy[inside, 1], xy[inside, 2], window)]
  sites[known[inside]] <- locate(grid, xy[inside, 1], xy[inside, 2])$sites
  sites
}

#' @rdname predict.intensity_covariate
#' @export
as.function.intensity_covariate <- function(x, ...) {
  check_dots(...)
  check_format(x)
  fit <- x
  function(...) rho_at(fit, covariate_arguments(list(...), fit$domain$table$names))
}

covariate_arguments <- function(given, names) {
  if (length(given) == 1 && length(dim(given[[1]])) == 2) {
    given <- as.list(as.data.frame(given[[1]]))
  }
  if (all(names %in% names(given))) given <- given[names]
  sizes <- lengths(given)
  if (length(given) != length(names) || !all(sizes %in% c(1, max(sizes)))) {
    stop_input("...", "must give one vector of one length for each of {.val {names}}.")
  }
  stats::setNames(lapply(given, rep, length.out = max(sizes)), names)
}

rho_at <- function(fit, columns) {
  table <- fit$domain$table
  count <- length(columns[[1]])
  if (!all(vapply(columns[table$continuous], is.numeric, logical(1)))) {
    stop_input("...", "must be numeric for {.val {table$continuous}}.")
  }
  values <- matrix(as.numeric(unlist(columns[table$continuous]) %||% 0), count, ncol(table$values))
  key <- function(frame) do.call(paste, c(unname(lapply(frame, as.character)), sep = "\r"))
  levels <- if (!is.null(table$levels)) {
    match(key(columns[names(table$categories)]), key(table$categories))
  }
  known <- which(stats::complete.cases(values, levels %||% numeric(count)))
  # Far from the window's values the estimate no longer changes.
  margin <- 100 * sqrt(diag(fit$model$bw + fit$model$bwref))
  ends <- apply(table$values, 2, range)
  values <- t(pmin(pmax(t(values[known, , drop = FALSE]), ends[1, ] - margin), ends[2, ] + margin))
  extended <- extend_table(table, values, levels[known])
  rho <- rust(rs_fit_covariate, fit_spec(fit, extended))$rho[-seq_along(fit$per_pixel)]
  rho[is.nan(rho)] <- NA
  replace(rep(NA_real_, count), known, rho / pixel_area(fit$domain$grid))
}

#' @rdname predict.intensity_covariate
#' @export
simulate.intensity_covariate <- function(object, nsim = 1, seed = NULL, ...) {
  check_dots(...)
  check_format(object)
  check_replicates(nsim)
  check_limit(nsim * sum(object$per_pixel) / 10, "events", "nsim", "tens of events", "Use fewer.")
  if (!is.null(seed)) {
    check_count(seed, "seed", least = -.Machine$integer.max)
    state <- random_state()
    on.exit(set_random_state(state))
    set.seed(seed)
  }
  patterns <- run_in_r(nsim, pattern_simulator(object))
  spatstat.geom::as.solist(stats::setNames(patterns, paste("Simulation", seq_len(nsim))))
}

# A function that draws one pattern. Events that fall in the part of a pixel
# outside the window are drawn again, so the expected count is the fit's integral.
pattern_simulator <- function(fit) {
  grid <- fit$domain$grid
  window <- fit$X$window
  cumulative <- cumsum(fit$per_pixel)
  total <- cumulative[length(cumulative)]
  function(...) {
    count <- stats::rpois(1, total)
    xy <- matrix(0, 0, 2)
    for (attempt in 1:100) {
      size <- ceiling(1.1 * attempt * (count - nrow(xy))) + 10
      centres <- site_centres(grid, findInterval(stats::runif(size, 0, total), cumulative) + 1L)
      x <- centres$x + stats::runif(size, -0.5, 0.5) * grid$step[1]
      y <- centres$y + stats::runif(size, -0.5, 0.5) * grid$step[2]
      xy <- rbind(xy, cbind(x, y)[spatstat.geom::inside.owin(x, y, window), , drop = FALSE])
      if (nrow(xy) >= count) {
        return(new_ppp(xy[seq_len(count), 1], xy[seq_len(count), 2], window))
      }
    }
    stop_input("object", "has a window much thinner than its pixels.", "Give a larger `dimyx`.")
  }
}

random_state <- function() {
  if (!exists(".Random.seed", globalenv())) stats::runif(1)
  get(".Random.seed", globalenv())
}

set_random_state <- function(state) {
  global <- globalenv()
  global[[".Random.seed"]] <- state
}
