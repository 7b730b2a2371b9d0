# A model for each type of event. The models hold no maps: they share one environment, `common`,
# with the sites and the events, from which with_maps() makes any one of them whole.

# With shared effort, this share of the background lies where anything was recorded. The rest is
# spread as the baseline is, so that ground which nobody visited is not quite unknown.
recorded_share <- 0.9

# The prior is learnt from at most this many types.
teaching_types <- 150

type_models <- function(domain, effort, labels, call) {
  counts <- c(table(domain$types))
  common <- list2env(list(
    domain = stored_domain(domain), X = domain$X, types = domain$types, labels = labels,
    call = call,
    places = if (effort == "shared") place_numbers(domain)
  ))
  skipped <- skipped_types(common, counts)
  fitted <- setdiff(names(counts), skipped$type)
  check_types(fitted, skipped, effort)
  fitting <- domain[c("grid", "events", "baseline", "patterns", "columns", "periods")]
  if (effort == "shared") fitting$baseline <- effort_baseline(domain, common$places)
  teachers <- fitted[evenly(length(fitted), if (effort == "shared") teaching_types else 0)]
  learnt <- rust(rs_learn_prior, types_request(fitting, domain$types, teachers))
  common$sites <- learnt$sites
  shared <- if (effort == "shared") {
    list(priors = learnt$priors, places = max(common$places) / recorded_share)
  }
  job <- list(names = fitted, fitting = fitting, common = as.list(common), shared = shared)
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

# The number of each event's place. A visit that found several types counts once as effort.
place_numbers <- function(domain) {
  places <- complex(real = domain$events$x, imaginary = domain$events$y)
  match(places, unique(places))
}

# The baseline that the types' records give, as a map.
effort_baseline <- function(domain, places) {
  blocks <- site_blocks(domain$grid)
  shares <- function(values) values / pmax(rowsum(values, blocks), 1e-300)[blocks]
  visits <- tabulate(domain$events$sites[!duplicated(places)], length(blocks))
  values <- recorded_share * shares(visits) + (1 - recorded_share) * shares(site_background(domain))
  map_baseline(values / site_shares(domain$grid), domain$grid)
}

skipped_types <- function(common, counts) {
  reasons <- ifelse(
    counts < limits$fewest_events, sprintf("fewer than %d events", limits$fewest_events), NA
  )
  if (!is.null(common$places)) {
    # A place is a control of every type but one that has it alone.
    pairs <- !duplicated(cbind(common$places, common$types))
    alone <- tabulate(common$places[pairs])[common$places] == 1 & pairs
    others <- max(common$places) - c(table(common$types[alone]))
    reasons[is.na(reasons) & others < limits$fewest_events] <- "too few records of other types"
  }
  data.frame(
    type = names(counts), events = counts, reason = reasons, row.names = NULL
  )[!is.na(reasons), ]
}

check_types <- function(fitted, skipped, effort) {
  if (length(fitted) == 0) {
    stop_input(
      "types",
      "gives {nrow(skipped)} type{?s}, none of which can be fitted: {unique(skipped$reason)}."
    )
  }
  if (effort == "shared" && length(fitted) + nrow(skipped) < 5) {
    warn_user(
      "With so few types, their records together are mostly their own responses, and not effort.",
      "Each map then shows one type against the others. Consider `effort = \"even\"`."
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

types_request <- function(fitting, types, names) {
  own <- function(name) domain_part(some_events(fitting, types == name), NULL)
  list(screen = screen_part(fitting), domains = lapply(names, own))
}

# Fits some of a job's types, a few at a time, so that few maps are held at once.
type_chunk <- function(numbers, job, advance = identity) {
  size <- max(thread_count(), min(4 * thread_count(), 4e6 %/% length(job$fitting$grid$pixels)))
  batches <- split(job$names[numbers], (seq_along(numbers) - 1) %/% size)
  seen <- Map(seen_values, job$fitting$columns, column_periods(job$fitting))
  fit <- function(names) {
    request <- types_request(job$fitting, job$common$types, names)
    fitted <- rust(rs_fit_types, list(types = request, shared = job$shared))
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
