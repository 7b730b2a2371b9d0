# The tests with clusters = "within": level, power and coverage on simulated periods that have 1,000
# events in all. The covariate is a field of range 0.15 with an effect of 0.5 standard deviations.
source("common.R")
source("scenes.R")
source("periods.R")

# Periods of very unequal size have mean sizes from 1 to 100, in a random order.
period_means <- function(process, periods) {
  sizes <- if (process == "unequal") {
    sample(100^seq(0, 1, length.out = periods))
  } else {
    rep(1, periods)
  }
  fields <- cluster_fields(if (process == "unequal") "LGCP 0.05" else process, 1000 / periods)
  function(log_intensity) {
    shape <- exp(log_intensity) / mean(exp(log_intensity))
    fields(periods) * c(shape) * rep(1000 * sizes / sum(sizes) / side^2, each = side^2)
  }
}

recurrence_fit <- function(domain, Z, pixels) {
  domain$table <- as_table(Z, "Z")
  list(domain = with_periods(domain, pixels))
}

processes <- c(
  "Poisson", "Thomas 0.02", "Thomas 0.3", "LGCP 0.02", "LGCP 0.1", "LGCP 0.3", "unequal"
)
cells <- crossed(process = processes, periods = c(8, 20, 100))
study("within-level", cells, function(process, periods) {
  shared <- read_periods(periods, blank)
  own <- read_periods(periods, per_pattern(rep(list(blank), periods)))
  own$table <- ppgof:::table_of(list(), "", length(own$grid$pixels), NULL)
  groups <- rep(1:2, each = periods / 2)
  rejected <- replicate(runs_or_few(500), {
    Z <- normal_maps(0.15, 1)
    pixels <- draw_periods(period_means(process, periods)(0.5 * Z))
    fit <- recurrence_fit(shared, Z, pixels)
    dealt <- function(table) {
      request <- list(
        domain = ppgof:::domain_part(fit$domain, table), groups = groups, filtered = FALSE,
        seed = ppgof:::draw_seed()
      )
      reply <- ppgof:::rust(ppgof:::rs_group_test, request)
      ppgof:::simulated_fields(reply$observed, reply$job, 199)$p.value
    }
    map <- ppgof:::recurrence_map(fit, ppgof:::draw_seed(), 39)
    weather <- as_table(normal_maps(0.3, periods), "weather")
    c(
      sufficiency = ppgof:::recurrence_test(fit, 199, NULL)$fields$p.value,
      map = as.numeric(max(abs(map$image)) <= max(sort(map$maxima)[38])),
      weather = ppgof:::dealt_test(with_periods(own, pixels), weather, 199)$fields$p.value,
      `by location` = dealt(NULL), `by covariate` = dealt(fit$domain$table),
      neighbours = as.numeric(
        is.null(suppressWarnings(ppgof:::neighbours_caution(fit$domain, NULL)))
      )
    ) <= 0.05
  })
  data.frame(test = rownames(rejected), shares(rejected))
})

# A covariate of 0.4 standard deviations and of range 0.1 is left out.
cells <- crossed(process = c("LGCP 0.05", "LGCP 0.2"), periods = c(8, 20, 100))
study("within-power", cells, function(process, periods) {
  shared <- read_periods(periods, blank)
  shares(rbind(replicate(runs_or_few(500), {
    Z <- normal_maps(0.15, 1)
    pixels <- draw_periods(period_means(process, periods)(0.5 * Z + 0.4 * normal_maps(0.1, 1)))
    ppgof:::recurrence_test(recurrence_fit(shared, Z, pixels), 199, NULL)$fields$p.value <= 0.05
  })))
})

# The share and the part that recurs, at a scale of 0.04, with a covariate of 0.4 left out; and the
# effect of each period's weather, which is 0.3 for a standard deviation.
kernel <- exp(-(outer(seq_len(side), seq_len(side), `-`) / side)^2 / (4 * 0.04^2))
pair_sum <- function(values, along = kernel) {
  values <- matrix(values, side)
  sum(values * (along %*% values %*% along))
}
study("within-coverage", cells, function(process, periods) {
  shared <- read_periods(periods, blank)
  own <- read_periods(periods, per_pattern(rep(list(blank), periods)))
  own$table <- ppgof:::table_of(list(), "", length(own$grid$pixels), NULL)
  covers <- function(lo, hi, truth) lo <= truth & truth <= hi
  covered <- replicate(runs_or_few(500), {
    Z <- normal_maps(0.15, 1)
    lasting <- 0.7 * Z + 0.4 * normal_maps(0.1, 1)
    shape <- function(values) exp(values) / mean(exp(values))
    draw <- period_means(process, periods)
    shares <- ppgof:::fit_shares(recurrence_fit(shared, Z, draw_periods(draw(lasting))), 0.04)
    # The variation of single periods is averaged over 100 more of them, for their sizes.
    more <- cluster_fields(process)(100) * c(shape(lasting))
    single <- mean(apply(more, 2, function(period) pair_sum(period - mean(period)))) /
      mean(colMeans(more)^2)
    recurring <- pair_sum(shape(lasting) - 1)
    weather <- normal_maps(0.3, periods)
    pixels <- draw_periods(draw(lasting) * exp(0.3 * weather))
    effect <- ppgof:::dealt_test(
      with_periods(own, pixels), as_table(weather, "A"), 1
    )$fields$effects
    c(
      share = covers(
        shares$lo, shares$hi, 1 - pair_sum(shape(lasting) - shape(0.7 * Z)) / recurring
      ),
      recurring = covers(shares$recurring_lo, shares$recurring_hi, recurring / single),
      effect = covers(effect$lo, effect$hi, exp(0.3 * effect$unit))
    )
  })
  data.frame(
    interval = rownames(covered), runs = rowSums(!is.na(covered)),
    rate = rowMeans(covered, na.rm = TRUE)
  )
})
