# What is claimed of periods that are not independent, and of maps whose roughness changes. A claim
# is a p-value of at most 0.05 that comes with no warning. It is "false" where it is wrong, and
# "power" where it is right. A period has about 100 events, whose log intensity is 0.6 times a
# covariate of range 0.15, plus a cluster field of range 0.08 with a standard deviation of one.
source("common.R")
source("scenes.R")
withr::with_options(list(periods.side = 32), source("periods.R"))

# Is the test's claim made, and would it be if its warnings and its second test were ignored?
claimed <- function(test) {
  heard <- new.env()
  fields <- withCallingHandlers(test, ppgof_warning = function(w) {
    heard$warning <- conditionMessage(w)
    invokeRestart("muffleWarning")
  })
  small <- c(fields[["fields"]], fields)$p.value <= 0.05
  c(small && is.null(heard$warning), small || any(grepl("Allowing", heard$warning)))
}

# Maps whose correlation is `rho` from one column to the next.
lasting_maps <- function(range, count, rho) {
  maps <- normal_maps(range, count)
  for (k in seq_len(count)[-1]) maps[, k] <- rho * maps[, k - 1] + sqrt(1 - rho^2) * maps[, k]
  maps
}

scaled <- function(means, events = 100) means / mean(means) * events / side^2

calendar <- function(unit, periods) seq(as.Date("2015-01-05"), by = unit, length.out = periods)

summer <- function(unit, periods) -cospi(2 * as.numeric(calendar(unit, periods)) / 365.25)

# The periods of a scene, with its covariate. `effect` is added to the log intensity.
draw_scene <- function(domain, rho, unit, addresses, effect = 0) {
  periods <- length(domain$events$ends)
  Z <- c(normal_maps(0.15, 1))
  means <- exp(0.6 * Z + effect + lasting_maps(0.08, periods, rho))
  if (unit != "year") {
    means <- means * (1 + 0.8 * outer(tanh(c(normal_maps(0.3, 1))), summer(unit, periods)))
  }
  domain <- with_periods(domain, draw_periods(scaled(means)))
  if (addresses > 0) {
    moved <- which(stats::runif(length(domain$events$sites)) < addresses)
    address <- sample(100, length(moved), TRUE)
    block <- (domain$events$sites[moved] - 1L) %/% as.integer(side^2) * as.integer(side^2)
    domain$events$sites[moved] <- block + sample(side^2, 100, TRUE, exp(0.6 * Z))[address]
    domain$events$x[moved] <- domain$events$y[moved] <- address / 101 + 1
  }
  list(domain = domain, Z = Z)
}

period_tests <- list(
  insufficient = function(domain, effect, ...) {
    scene <- draw_scene(domain, ..., effect = effect * c(normal_maps(0.1, 1)))
    scene$domain$table <- as_table(scene$Z, "Z")
    ppgof:::recurrence_test(scene["domain"], 99, NULL)
  },
  `groups differ` = function(domain, effect, ...) {
    group <- rep(1:2, each = length(domain$events$ends) / 2)
    change <- effect * outer(c(normal_maps(0.1, 1)), group - 1.5)
    domain <- draw_scene(domain, ..., effect = change)$domain
    ppgof:::group_test(replace(domain, c("group", "table"), list(group, NULL)), 1:2, 99, NULL)
  },
  `the weather matters` = function(domain, effect, rho, unit, addresses) {
    periods <- length(domain$events$ends)
    weather <- lasting_maps(0.3, periods, rho)
    domain <- draw_scene(domain, rho, unit, addresses, effect * weather)$domain
    if (unit != "year") {
      weather <- weather + 2 * outer(c(normal_maps(0.3, 1)), summer(unit, periods))
    }
    ppgof:::dealt_test(domain, as_table(weather, "weather"), 99)
  }
)

period_runs <- function(claim, periods, rho, unit, addresses, effect) {
  own <- claim == "the weather matters"
  domain <- read_periods(periods, if (own) per_pattern(rep(list(blank), periods)) else blank)
  if (own) domain$table <- ppgof:::table_of(list(), "", length(domain$grid$pixels), NULL)
  if (unit != "year") {
    dates <- calendar(unit, periods)
    domain$patterns[c("names", "times")] <- list(format(dates), as.numeric(dates))
  }
  function() claimed(period_tests[[claim]](domain, effect, rho, unit, addresses))
}

# `unchecked` is the rate that the first test alone would have. It is shown, and not saved.
rates <- function(run) {
  made <- replicate(runs_or_few(300), run())
  data.frame(runs = ncol(made), rate = mean(made[1, ]), unchecked = mean(made[2, ]))
}

scenes <- function(claim = names(period_tests), periods = c(6, 10, 20, 40), rho = 0, unit = "year",
                   addresses = 0, effect = 0) {
  cells <- crossed(
    claim = claim, periods = periods, rho = rho, unit = unit, addresses = addresses, effect = effect
  )
  # Two groups of three cannot be compared.
  few <- cells$claim == "groups differ" & cells$periods <= 10
  replace(cells, "periods", cells$periods + 2 * few)
}
cells <- rbind(
  scenes(rho = c(0, 0.3, 0.6, 0.9)), scenes(periods = 10, addresses = c(0.1, 0.5)),
  scenes(periods = 24, unit = "month"),
  scenes("the weather matters", c(6, 12, 36), unit = "month"),
  scenes("the weather matters", 40, unit = "week"),
  scenes("insufficient", effect = 0.4), scenes("insufficient", c(20, 40), 0.6, effect = 0.7),
  scenes("groups differ", c(10, 20), effect = 0.7),
  scenes("the weather matters", c(10, 20), c(0, 0.6), effect = 0.2)
)
simulated <- study("claims-periods", cells, function(...) rates(period_runs(...)), save = FALSE)
simulated <- with(simulated, data.frame(
  claim, runs, rate, kind = ifelse(effect > 0, "power", "false"), scene = paste0(
    periods, " ", unit, "s, correlation ", rho, ifelse(unit == "year", "", ", seasons"),
    ifelse(addresses > 0, paste0(", ", 100 * addresses, " % at lasting addresses"), ""),
    ifelse(effect > 0, paste(", effect", effect), "")
  )
))

# A random field as the only covariate of real years.
cells <- crossed(claim = "insufficient", scene = c("clmfires", "nbfires"))
real <- study("claims-periods-real", cells, save = FALSE, function(claim, scene) {
  X <- getExportedValue("spatstat.data", scene)
  Z <- as.im(function(x, y) x, Window(X), dimyx = side)
  area <- ppgof:::study_area(by = "year", clusters = "within")
  domain <- suppressWarnings(ppgof:::make_domain(X, Z, area))
  sources <- lapply(c(0.02, 0.06, 0.15), placebo_source, Z = Z)
  rates(function() {
    domain$table$values[] <- sources[[sample(3, 1)]]()$v[domain$grid$pixels]
    claimed(ppgof:::recurrence_test(list(domain = domain), 99, NULL))
  })
})
real <- transform(real, scene = paste("placebos on", scene), kind = "power")

# One pattern of 500 clustered events, commoner in the east, and a map that is unrelated but for how
# it changes eastwards.
east <- c(blank$v)
rough_maps <- list(
  `an even map` = function() c(normal_maps(0.06, 1)),
  `a map that varies more in the east` = function() c(normal_maps(0.06, 1)) * exp(2 * east),
  `a map with finer detail in the east` = function() {
    c(normal_maps(0.3, 1)) + 2 * east^2 * c(normal_maps(0.04, 1))
  }
)
cells <- rbind(
  crossed(claim = c("the map matters", "is selected"), scene = names(rough_maps), effect = 0),
  crossed(claim = "the map matters", scene = names(rough_maps)[1:2], effect = 0.25)
)
shifted <- study("claims-periods-shifts", cells, save = FALSE, function(claim, scene, effect) {
  domain <- ppgof:::candidate_domain(runifpoint(30), list(A = blank), ppgof:::study_area(), "A")
  domain$table <- ppgof:::table_of(list(), "", side^2, NULL)
  rates(function() {
    map <- rough_maps[[scene]]()
    means <- exp(2 * east + effect * scale(map) + 0.5 * normal_maps(0.05, 1))
    domain <- with_periods(domain, draw_periods(scaled(means, 500)))
    if (claim == "the map matters") {
      return(claimed(ppgof:::shift_test(domain, as_table(map, "A"), "broad", 99)))
    }
    domain$columns$A <- map
    # The map is taken to have beaten chance, so that nothing else holds its selection back.
    claimed(list(p.value = ppgof:::select_covariates(domain, "any", "local", TRUE)$p_values))
  })
})
shifted <- transform(
  shifted, kind = ifelse(effect > 0, "power", "false"),
  scene = paste0(scene, ifelse(effect > 0, paste(", effect", effect), ""))
)

columns <- c("claim", "scene", "runs", "kind", "rate")
save_table(rbind(simulated[columns], real[columns], shifted[columns]), "claims-periods")
