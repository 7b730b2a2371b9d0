# How a whole default call of gof_covariate() grows with the events and the pixels.
source("common.R")

call_at <- function(events, side) {
  in_process(
    sprintf(
      "X <- sloping(%g); Z <- landscape(%d)",
      events, side
    ),
    "gof_covariate(X, Z)"
  )
}
growth <- function(what, large, small) {
  rbind(
    figure(paste0(what, ": time"), large$seconds, small$seconds, "s", "at most 12"),
    figure(paste0(what, ": memory added"), large$added, small$added, "MB", "at most 12")
  )
}

# What one more replicate costs, on Murchison.
rasters <- lapply(c(fine = 2048, coarse = 512), murchison_data)
run <- function(gold, nsim) gof_covariate(gold$X, gold$Z, nsim = nsim)
time <- seconds(rounds = 3, alist(
  run(rasters$fine, 100001), run(rasters$fine, 1), run(rasters$coarse, 100001),
  run(rasters$coarse, 1)
))
marginal <- c(time[[1]] - time[[2]], time[[3]] - time[[4]]) / 1e5

base <- call_at(1e4, 632)
save_figures(
  "scaling",
  growth("100,000 events / 10,000, on 632 x 632 pixels", call_at(1e5, 632), base),
  growth("2,000 x 2,000 pixels / 632 x 632, with 10,000 events", call_at(1e4, 2000), base),
  figure(
    "A replicate on Murchison: 2,048 x 2,048 pixels / 512 x 512", marginal[1], marginal[2],
    "us", "at most 2"
  ),
  figure(
    "Peak of the whole process for 100,000 events on 4,000 x 4,000 pixels / 2 GB",
    call_at(1e5, 4000)$peak, 2000, "MB", "at most 1"
  )
)
