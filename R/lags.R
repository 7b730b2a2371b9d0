# Where a second-order function is estimated, and with what kernel. Everything is
# in the cloud's spacings. The lists go to Rust as they are.

# The kernel's half-width over its standard deviation.
kernel_reach <- c(epanechnikov = sqrt(5), box = sqrt(3))

read_kernel <- function(kernel, bw, default, cloud) {
  if (identical(kernel, "rectangular")) kernel <- "box"
  kernel <- choose_one(kernel, "kernel", names(kernel_reach))
  if (!is.null(bw)) check_positive(bw, "bw")
  halfwidth <- if (is.null(bw)) default else bw * kernel_reach[[kernel]] / cloud$spacing
  if (halfwidth > min(cloud$geometry$sides)) stop_input("bw", "is wider than the window.")
  list(kernel = kernel, halfwidth = halfwidth)
}

kernel_sd <- function(kernel, cloud) {
  kernel$halfwidth / kernel_reach[[kernel$kernel]] * cloud$spacing
}

# The greatest distance: the user's, or `default` spacings if the window allows.
read_reach <- function(rmax, default, cloud, arg = "rmax") {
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
