# gof_covariate() beside the scripts that it replaces.
source("common.R")

gold <- murchison_data()
X <- gold$X
Z <- gold$Z
test <- gof_covariate(X, Z, pilot = "boot", nsim = 2000)
H <- test$varcov
bw <- test$bw
pilot <- predict(test$fit)
area <- Z$xstep * Z$ystep

script <- function(reselect = FALSE) {
  Y <- rpoispp(pilot)
  Y <- ppp(Y$x, Y$y, window = Window(X), check = FALSE)
  if (reselect) H <- ks::Hpi(cbind(Y$x, Y$y))
  rho <- rhohat(Y, Z, method = "reweight", bw = bw, bwref = bw, jitter = FALSE)
  sum((density(Y, varcov = H, dimyx = 128)$v - predict(rho)$v)^2) * area / Y$n^2
}

# Everything that replicates share is stored: the kernels' transforms, the edge
# correction, g*, and each pixel's node on the covariate's axis.
vectorised <- local({
  # A margin of 32 pixels is four standard deviations of the kernel.
  lag <- c(0:79, -80:-1)
  lags <- cbind(rep(lag * Z$xstep, each = 160), lag * Z$ystep)
  kernel <- stats::fft(matrix(exp(-rowSums((lags %*% solve(H)) * lags) / 2), 160))
  inside <- c(outer(1:128, 160 * 0:127, `+`))
  smooth <- function(values) {
    padded <- replace(matrix(0, 160, 160), inside, values)
    Re(stats::fft(stats::fft(padded) * kernel, inverse = TRUE)[inside])
  }
  edge <- smooth(1)
  node <- 1 + round(c(Z$v) / max(Z) * 2000)
  line <- stats::fft(stats::dnorm(c(0:2047, -2048:-1) * max(Z) / 2000, sd = bw))
  along <- function(values) Re(stats::fft(stats::fft(values) * line, inverse = TRUE))
  area_density <- pmax(along(tabulate(node, 4096)), 1e-9)
  cumulative <- cumsum(pilot$v) / sum(pilot$v)
  function() {
    pixels <- findInterval(stats::runif(stats::rpois(1, X$n)), cumulative) + 1
    rho <- along(tabulate(node[pixels], 4096) / area_density)[node]
    sum((smooth(tabulate(pixels, 128^2)) / edge - rho)^2) / area / length(pixels)^2
  }
})

# The baselines must compute the same thing. spatstat interpolates the covariate.
stopifnot(
  abs(mean(replicate(300, vectorised())) / mean(test$replicates) - 1) < 0.05,
  abs(mean(replicate(20, script())) / mean(test$replicates) - 1) < 0.3
)

drawing <- as.numeric(system2(
  "cargo", "run --quiet --release --manifest-path ../src/rust/core/Cargo.toml --example draw",
  input = format(c(pilot$v) * area), stdout = TRUE
))

# Two covariates, on bei.
both <- gof_covariate(bei, bei.extra, nsim = 1)
both_pilot <- predict(both$fit)
both_script <- function() {
  Y <- rpoispp(both_pilot)
  rho <- rho2hat(Y, bei.extra$elev, bei.extra$grad, method = "reweight", varcov = both$bw)
  fitted <- predict(rho)
  sum((density(Y, varcov = both$varcov, xy = fitted)$v - fitted$v)^2, na.rm = TRUE)
}

# Our figures are whole calls, divided by their replicates.
ours <- function(nsim, ..., options = list()) {
  withr::with_options(options, gof_covariate(X, Z, nsim = nsim, ...))
}
time <- seconds(rounds = 11, alist(
  script = script(), fast = ours(2e4), vectorised = replicate(50, vectorised()),
  alone = ours(2e4, options = list(ppgof.threads = 1)),
  portable = ours(2e4, options = list(ppgof.simd = FALSE)), default = ours(999),
  script_reselect = script(TRUE), reselect = ours(400, reselect = TRUE),
  both_script = both_script(), both = gof_covariate(bei, bei.extra)
))
stages <- seconds(rounds = 3, alist(two = ours(500, method = "two-stage"), one = ours(250500)))
each <- lapply(time[c("fast", "alone", "portable")], `/`, 2e4)

save_figures(
  "covariate",
  figure("A replicate: the script / ppgof", time$script, each$fast, "us"),
  figure("A replicate: vectorised R / ppgof", time$vectorised / 50, each$fast, "us"),
  figure(
    "A replicate with reselect: the script with ks::Hpi / ppgof", time$script_reselect,
    time$reselect / 400, "ms"
  ),
  figure(
    "Algorithm 2 with 500 x 500 / as many replicates of Algorithm 1", stages$two, stages$one, "s"
  ),
  figure(
    "A default call / one replicate of the script", time$default, time$script, "ms"
  ),
  figure("A replicate: one thread / two", each$alone, each$fast, "us"),
  figure("A replicate: portable code / AVX2", each$portable, each$fast, "us"),
  figure(
    "A replicate on one thread / only drawing its events", each$alone, drawing, "us"
  ),
  figure(
    "A replicate on bei with two covariates: the rho2hat script / ppgof", time$both_script,
    time$both / 999, "ms"
  )
)
