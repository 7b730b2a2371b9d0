# Tables 1 to 4 of the estimation paper of Borrajo et al. (2020). e1 and e2 are the
# mean and standard deviation of the relative integrated squared error; e3 is the
# bandwidth's mean relative distance from the one that minimises the MISE.
source("common.R")

# The paper's fields cannot be recovered, so these are new draws from their law. The
# distance is to the outline of spatstat's letter R, in a frame scaled to the unit square.
set.seed(1)
field <- 0.1 * gaussian_field(0.1, 64)
error <- 0.1 * gaussian_field(0.1, 64)
letter <- as.im(distfun(edges(letterR)), W = grow.rectangle(Frame(letterR), 0.5), dimyx = 64)
letter <- im(letter$v, xrange = 0:1, yrange = 0:1)
models <- list(
  list(Z = field, intensity = exp(4 * field)),
  list(Z = field, intensity = exp(4 * (field + error))),
  list(Z = letter, intensity = exp(-3 * letter))
)

# The fixed bandwidth with the least mean `loss`, from a grid and a spline through it.
best_bandwidth <- function(patterns, Z, fit, loss) {
  grid <- stats::sd(Z$v) * 2^seq(-4, 3, length.out = 10)
  risk <- function(bw) mean(vapply(patterns, function(X) loss(fit(X, bw), X$n), numeric(1)))
  curve <- stats::spline(log(grid), log(vapply(grid, risk, numeric(1))), n = 500)
  exp(curve$x[which.min(curve$y)])
}

study("estimation", crossed(model = 1:3, events = c(50, 100, 200, 500)), function(model, events) {
  Z <- models[[model]]$Z
  intensity <- models[[model]]$intensity
  truth <- c(intensity$v) * events / mean(intensity)
  draw <- poisson_source(intensity, events)
  patterns <- replicate(runs_or_few(500), draw(), simplify = FALSE)
  area_density <- stats::approxfun(stats::density(Z$v))(c(Z$v))
  # The MISE of the covariate's density (the paper's eq. 5), and Guan's of the intensity.
  losses <- list(
    reweight = function(fitted, n) mean(area_density * (fitted / n - truth / events)^2),
    ratio = function(fitted, n) mean((fitted - truth)^2)
  )
  estimator <- function(method, selectors) {
    model_of <- function(X, bw) {
      suppressWarnings(intensity_covariate(X, Z, method = method, bw = bw))
    }
    fit <- function(X, bw) c(predict(model_of(X, bw))$v)
    best <- best_bandwidth(patterns, Z, fit, losses[[method]])
    measures <- function(selector) {
      runs <- vapply(patterns, function(X) {
        fitted <- model_of(X, if (selector == "mise") best else selector)
        c(mean((c(predict(fitted)$v) / truth - 1)^2), fitted$bw / best - 1)
      }, numeric(2))
      spread <- apply(runs, 1, stats::sd)
      data.frame(
        estimator = method, selector, runs = ncol(runs), e1 = mean(runs[1, ]), e2 = spread[1],
        e3 = mean(runs[2, ]), se_e1 = spread[1] / sqrt(ncol(runs)),
        se_e2 = stats::sd((runs[1, ] - mean(runs[1, ]))^2) / (2 * spread[1] * sqrt(ncol(runs))),
        se_e3 = spread[2] / sqrt(ncol(runs))
      )
    }
    do.call(rbind, lapply(c("mise", selectors), measures))
  }
  rbind(estimator("reweight", c("silverman", "rt", "boot", "cv")), estimator("ratio", "cv"))
})
