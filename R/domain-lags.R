# Where a second-order function is estimated, and with what kernel. Everything is
# in the cloud's spacings. A test adds `lambda`, the intensity, if it is known.

# The kernel's half-width over its standard deviation.
kernel_halfwidths <- c(epanechnikov = sqrt(5), box = sqrt(3))

read_kernel <- function(kernel, bw, default, cloud) {
  if (identical(kernel, "rectangular")) kernel <- "box"
  kernel <- choose_one(kernel, "kernel", names(kernel_halfwidths))
  if (!is.null(bw)) check_positive(bw, "bw")
  halfwidth <- if (is.null(bw)) default else bw * kernel_halfwidths[[kernel]] / cloud$spacing
  if (halfwidth > min(cloud$geometry$sides)) stop_input("bw", "is wider than the window.")
  list(kernel = kernel, halfwidth = halfwidth)
}

kernel_sd <- function(kernel, cloud) {
  kernel$halfwidth / kernel_halfwidths[[kernel$kernel]] * cloud$spacing
}

# The greatest distance: the user's, or `default` spacings if the window allows.
read_rmax <- function(rmax, default, cloud, arg = "rmax") {
  side <- min(cloud$geometry$sides)
  if (is.null(rmax)) {
    return(min(default, side / 4))
  }
  check_positive(rmax, arg)
  if (rmax / cloud$spacing >= side) {
    stop_input(
      arg, "must be less than the window's shortest side, {signif(side * cloud$spacing, 4)}."
    )
  }
  rmax / cloud$spacing
}

check_lag_count <- function(count) {
  check_limit(ceiling(count), "lags", "bw", "lags", "Use a larger `bw` or a shorter range.")
}

radial_lags <- function(r, kernel) {
  check_lag_count(256 * max(r) / kernel$halfwidth)
  c(kernel, list(r = r, distance = r))
}

# A cube of vectors. `quadrature` is each one's weight in an integral over the ball.
vector_lags <- function(rmax, kernel, dim) {
  per_halfwidth <- if (kernel$kernel == "box") c(7, 6, 4)[dim] else c(7, 4, 3)[dim]
  half <- max(4, ceiling(rmax / kernel$halfwidth * per_halfwidth - 0.5 - 1e-9))
  check_lag_count((2 * half + 1)^dim)
  step <- rmax / (half + 0.5)
  if (kernel$halfwidth / step >= 8) stop_input("bw", "is too wide for the range of distances.")
  squares <- Reduce(function(a, b) outer(a, b, `+`), rep(list((-half:half)^2), dim))
  distance <- step * sqrt(c(squares))
  c(kernel, list(
    half = half, step = step, distance = distance, quadrature = step^dim * (distance < rmax)
  ))
}

# The distances over which gof_pcf() integrates, with their `quadrature` and `range`.
integration_lags <- function(cloud, rrange, kernel, bw) {
  if (!is.null(rrange)) check_interval(rrange, "rrange")
  to <- read_rmax(rrange[2], c(5, 2.5, 1.5)[cloud$dim], cloud, "rrange")
  from <- min(c(0, 0.25, 0.4)[cloud$dim], to / 3)
  if (!is.null(rrange)) from <- rrange[1] / cloud$spacing
  if (from < 0) stop_input("rrange", "must not be negative.")
  kernel <- read_kernel(kernel, bw, min(0.6 * nrow(cloud$points)^-0.25, (to - from) / 4), cloud)
  if (is.null(rrange) || from == 0) {
    if (!is.null(rrange)) {
      warn_user("`rrange` now starts at the kernel's half-width, below which g is not estimable.")
    }
    from <- max(from, kernel$halfwidth)
    if (from >= to) stop_input("bw", "is too wide for the range of distances.")
  }
  check_lag_count(256 * to / kernel$halfwidth)
  per_halfwidth <- if (kernel$kernel == "box") 32 else 8
  count <- max(64, ceiling(per_halfwidth * (to - from) / kernel$halfwidth - 1e-9))
  lags <- radial_lags(from + (seq_len(count) - 0.5) * (to - from) / count, kernel)
  c(lags, list(quadrature = rep((to - from) / count, count), range = c(from, to)))
}
