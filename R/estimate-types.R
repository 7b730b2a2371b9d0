# A model for each type of event. The models hold no maps: they share one environment, `common`,
# with the sites and the events, from which with_maps() makes any one of them whole.

# With shared effort, this share of the background lies where other types were recorded. The rest is
# spread as the baseline is, so that ground which nobody visited is not quite unknown.
recorded_share <- 0.9

# The prior is learnt from at most this many types.
teaching_types <- 150

type_models <- function(domain, effort, labels, call) {
  counts <- c(table(domain$types))
  shared <- effort == "shared"
  common <- list2env(list(
    domain = stored_domain(domain), X = domain$X, types = domain$types, labels = labels,
    call = without_data(call), shared = shared
  ))
  skipped <- skipped_types(counts, shared)
  fitted <- setdiff(names(counts), skipped$type)
  check_types(fitted, skipped, if (shared) counts)
  fitting <- domain[c("grid", "events", "baseline", "patterns", "columns", "periods")]
  teachers <- fitted[evenly(length(fitted), if (shared) teaching_types else 0)]
  learnt <- rust(rs_learn_prior, types_request(fitting, common, teachers))
  common$sites <- learnt$sites
  job <- list(names = fitted, fitting = fitting, common = as.list(common), priors = learnt$priors)
  models <- if (uses_workers()) {
    do.call(c, across_workers(length(fitted), type_chunk, job = structure(job, class = "type_job")))
  } else {
    type_chunk(seq_along(fitted), job, progress(length(fitted), "Fitting types"))
  }
  models <- lapply(stats::setNames(models, fitted), with_common, common)
  lockEnvironment(common, TRUE)
  warn_of_types(models, skipped)
  structure(models, common = common, skipped = skipped, class = "intensity_models")
}

# The baseline that the `records` give, as a map. Every record counts, also where several share a
# place, since that is how a place that is often visited shows.
effort_baseline <- function(domain, records) {
  blocks <- site_blocks(domain$grid)
  shares <- function(values) values / pmax(rowsum(values, blocks), 1e-300)[blocks]
  visits <- tabulate(domain$events$sites[records], length(blocks))
  values <- recorded_share * shares(visits) + (1 - recorded_share) * shares(site_background(domain))
  map_baseline(values / site_shares(domain$grid), domain$grid)
}

skipped_types <- function(counts, shared) {
  reasons <- rep(NA_character_, length(counts))
  reasons[shared & sum(counts) - counts < limits$fewest_events] <- "too few records of other types"
  reasons[counts < limits$fewest_events] <- sprintf("fewer than %d events", limits$fewest_events)
  table <- data.frame(type = names(counts), events = counts, reason = reasons, row.names = NULL)
  table[!is.na(reasons), ]
}

# Shared effort needs about so many types of equal size.
fewest_sharing <- 4.5

# `counts` are those of types that share their effort.
check_types <- function(fitted, skipped, counts) {
  if (length(fitted) == 0) {
    stop_input(
      "types",
      "gives {nrow(skipped)} type{?s}, none of which can be fitted: {unique(skipped$reason)}."
    )
  }
  if (length(counts) > 0 && sum(counts)^2 / sum(counts^2) < fewest_sharing) {
    warn_user(
      "So few types make most of the records that these show their responses, and not just effort.",
      "Each map then shows one type against those. Consider `effort = \"even\"`, or thin them."
    )
  }
}

warn_of_types <- function(models, skipped) {
  if (nrow(skipped) > 0) {
    warn_user(
      "Left out {nrow(skipped)} type{?s}, with {unique(skipped$reason)}: {some_of(skipped$type)}.",
      "`as.data.frame()` lists every type."
    )
  }
  few <- names(Filter(has_few_squares, models))
  if (length(few) > 0) {
    warn_user(
      paste(
        "The events of {length(few)} type{?s} lie in too few places for any to be held out:",
        "{some_of(few)}."
      ),
      "Their scores, importances and bands mean little.", class = "ppgof_few_places"
    )
  }
}

types_request <- function(fitting, common, names) {
  with_effort <- function(records) {
    if (common$shared) fitting$baseline <- effort_baseline(fitting, records)
    fitting
  }
  own <- function(name) {
    domain_part(some_events(with_effort(common$types != name), common$types == name), NULL)
  }
  list(screen = screen_part(with_effort(TRUE)), domains = lapply(names, own))
}

# Fits some of a job's types, a few at a time, so that few maps are held at once.
type_chunk <- function(numbers, job, advance = identity) {
  size <- max(thread_count(), min(4 * thread_count(), 4e6 %/% length(job$fitting$grid$pixels)))
  batches <- split(job$names[numbers], (seq_along(numbers) - 1) %/% size)
  seen <- Map(seen_values, job$fitting$columns, column_periods(job$fitting))
  fit <- function(names) {
    request <- types_request(job$fitting, job$common, names)
    fitted <- rust(rs_fit_types, list(types = request, priors = if (job$common$shared) job$priors))
    on.exit(advance(length(names)))
    Map(function(own, name) {
      domain <- type_domain(job$common, name, smooth = FALSE)
      model <- described_model(domain, list(model = own, sites = job$common$sites), seen)
      c(model[!names(model) %in% site_fields], type = name)
    }, fitted, names)
  }
  do.call(c, unname(lapply(batches, fit)))
}

site_fields <- c("domain", "held_out", "codes", "folds")

# Models with as many waves have the same ones.
with_common <- function(model, common) {
  waves <- lapply(model$axes, `[`, c("waves", "edges"))
  key <- paste0("waves", sum(vapply(waves, function(own) length(own$waves), 1)))
  common[[key]] <- common[[key]] %||% waves
  model$axes <- lapply(model$axes, function(axis) axis[!names(axis) %in% c("waves", "edges")])
  new_result(c(model, list(common = common, waves = key)), "intensity_model")
}
