test_that("residuals are the standardised smooth difference", {
  t <- toy()
  H <- diag(4, 2)
  d <- direct_data(t$X, t$Z)
  scale <- direct_edge(d, H) / (direct_edge(d, H / 2) / sqrt(det(4 * pi * H)))
  root <- function(sums) sqrt(scale * sums + 3 / 8)
  fitted <- d$area * kernel_sum(d$xy, d$xy, H, direct_rho(d, 0.3^2))
  ours <- residuals(gof_covariate(t$X, t$Z, bw = 0.3, varcov = H, nsim = 19))
  expect_close(c(ours$v), 2 * (root(kernel_sum(d$xy, d$events, H)) - root(fitted)), 0.01)
})

test_clustered("the significant excess is where the extra events are", {
  result <- seeded(gof_covariate(toy_with_bump(), toy()$Z, statistic = "matched", nsim = 199))
  image <- residuals(result)
  excess <- levelset(image, attr(image, "critical"), ">")
  expect_true(inside.owin(18, 8, excess))
  expect_true(is.subset.owin(excess, disc(5, c(18, 8))))
  expect_gt(attr(residuals(result, alpha = 0.01), "critical"), attr(image, "critical"))
})

test_clustered("a true model seldom has any significant region", {
  t <- toy()
  flagged <- function() {
    X <- rpoispp(0.2 * exp(0.5 * t$Z))
    image <- residuals(gof_covariate(X, t$Z, method = "conditional", nsim = 19), alpha = 0.2)
    max(abs(image)) > attr(image, "critical")
  }
  expect_lt(abs(mean(seeded(replicate(150, flagged()))) - 0.2), 0.12)
})
