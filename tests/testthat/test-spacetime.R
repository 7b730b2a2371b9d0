toy_times <- remember(function() seeded(10 * stats::rbeta(toy()$X$n, 2, 3)))

test_that("a covariate of space alone has a kernel in time", {
  t <- toy()
  times <- toy_times()
  fit <- intensity_spacetime(t$X, times, t$Z, trange = c(0, 10), bw = 0.3, bwtime = 1)
  d <- direct_data(t$X, t$Z)
  in_time <- stats::dnorm(2, times) / (stats::pnorm(10, times) - stats::pnorm(0, times))
  weights <- in_time / (d$area * kernel_sum(d$zi, d$z, 0.09))
  expect_close(c(predict(fit, 2)$v), kernel_sum(d$z, d$zi, 0.09, weights), 0.005)
  expect_equal(predict(fit, c(2, 7), t$X[1:2]), c(predict(fit, 2)[t$X[1]], predict(fit, 7)[t$X[2]]))
})

test_that("a covariate of time alone has a kernel in space", {
  t <- toy()
  times <- toy_times()
  H <- diag(4, 2)
  run <- function(Z) {
    intensity_spacetime(t$X, times, Z, trange = c(0, 10), bw = 0.2, varcov = H, dimyx = c(40, 50))
  }
  d <- direct_data(t$X, t$Z)
  series <- seq(0.005, 10, 0.01)
  weights <- stats::dnorm(
    sin(2), sin(times), 0.2
  ) / (0.01 * kernel_sum(sin(times), sin(series), 0.04))
  expected <- kernel_sum(d$xy, d$events, H, weights) / direct_edge(d, H)
  expect_close(c(predict(run(function(t) sin(t)), 2)$v), expected, 0.01)
  expect_close(c(predict(run(data.frame(0:100 / 10, sin(0:100 / 10))), 2)$v), expected, 0.01)
})

test_that("a covariate of space and time is smoothed over both", {
  t <- toy()
  times <- toy_times()
  breaks <- c(0, 4, 10)
  d <- direct_data(t$X, list(t$Z, t$Z + 5 * t$U))
  zi <- ifelse(times < 4, d$zi[, 1], d$zi[, 2])
  g <- d$area * kernel_sum(zi, c(d$z), 0.09, rep(diff(breaks), each = 2000))
  fit <- intensity_spacetime(t$X, times, list(t$Z, t$Z + 5 * t$U), breaks = breaks, bw = 0.3)
  expect_close(c(predict(fit, 7)$v), kernel_sum(d$z[, 2], zi, 0.09, 1 / g), 0.005)

  moving <- intensity_spacetime(t$X, times, function(x, y, t) x + t, breaks = breaks, dimyx = 32)
  masses <- vapply(predict(moving, c(2, 7)), function(image) mean(image) * area(Window(t$X)), 1)
  expect_equal(sum(masses * diff(breaks)), t$X$n, tolerance = 1e-6)
})

test_that("dates and columns of times work, and wrong times are refused", {
  t <- toy()
  dates <- as.Date("2020-01-01") + round(10 * toy_times())
  table <- cbind(as.data.frame(t$X), when = dates)
  fit <- intensity_spacetime(table, "when", t$Z, window = Window(t$X))
  expect_equal(
    predict(fit, dates[1]), predict(intensity_spacetime(t$X, as.numeric(dates), t$Z), dates[1])
  )
  expect_output(print(fit), "from 2020-01")
  expect_refusal(intensity_spacetime(t$X, 1:3, t$Z), "`times` has 3 values")
  expect_refusal(predict(fit, 0), "period observed")
})
