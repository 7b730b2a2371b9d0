# Draws replicates from a fitted model.

simulate_model <- function(model, window = NULL) {
  X <- if (inherits(model, "ppm")) {
    simulate(model, 1, progress = FALSE, verbose = FALSE)
  } else if (inherits(model, "dppm")) {
    simulate(model, 1, W = window)
  } else {
    simulate(model, 1, window = window, verbose = FALSE)
  }
  if (inherits(X, "ppp")) X else X[[1]]
}

refit_model <- function(model, X, arg = "model") {
  blaming(arg, "could not be refitted to a simulation", stats::update(model, X))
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

# Can Rust draw from the model? Otherwise spatstat does.
is_native <- function(model) {
  exponential <- identical(model$covmodel$model %||% "exponential", "exponential")
  !inherits(model, "kppm") ||
    (model$clusters %in% cluster_families && (model$clusters != "LGCP" || exponential))
}
