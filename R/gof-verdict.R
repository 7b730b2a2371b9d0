# What a test of sufficiency allows one to conclude. ?explained_share states the rule.

# Covariates suffice only if their share is known to be at least this.
enough_share <- 0.75

# The verdict of the user's `call` of the function `name`, with advice on the periods of its
# `domain`.
concluded <- function(test, domain, name, call, stated) {
  test <- with_verdict(test, stated)
  test$notes <- c(test$notes, neighbours_note(domain, domain$study$area$by))
  could_replicate <- !are_replicates(domain) && !is.null(domain$study)
  arguments <- if (test$verdict == "undecided" && could_replicate) replicate_arguments(domain$study)
  if (!is.null(arguments) && !is.na(test$scale)) {
    test$next_call <- amended_call(name, call, "reach", c(arguments, clusters = "within"))
  }
  test
}

# `stated` says whether the user gave the reach.
with_verdict <- function(test, stated) {
  test$explained <- shares <- fit_shares(test$fit)
  judged <- judged_scales(shares, test$fit$domain$grid, if (stated) test$reach else 0)
  test$scale <- shares$scale[c(judged, NA_integer_)[1]]
  doubt <- if (length(test$notes) > 0) {
    "The p-value cannot be relied on; see the note below."
  } else if (length(test$replicates) < 19) {
    "With fewer than 19 replicates the test cannot reject. Give a larger `nsim`."
  }
  high <- length(judged) > 0 && all(shares$lo[judged] >= enough_share)
  test$verdict <- if (!is.null(doubt)) {
    "undecided"
  } else if (test$p.value <= 0.05) {
    "insufficient"
  } else if (high) {
    "sufficient"
  } else {
    "undecided"
  }
  if (test$verdict == "undecided") test$reason <- doubt %||% undecided_reason(test, judged, stated)
  test
}

# The rows of the scale that is reported, then of the finest beyond the `reach`; none if there is
# nothing to explain.
judged_scales <- function(shares, grid, reach) {
  known <- which(!is.na(shares$share))
  beyond <- known[shares$scale[known] >= min(reach, max(shares$scale[known], 0))]
  nearest <- which.min(abs(log(shares$scale[beyond] / (0.04 * window_side(grid)))))
  unique(c(beyond[nearest], utils::head(beyond, 1)))
}

undecided_reason <- function(test, judged, stated) {
  if (are_replicates(test$fit$domain)) {
    return("More patterns would decide it.")
  }
  if (length(judged) == 0) {
    return("More events, or a larger window, might show some variation.")
  }
  shares <- test$explained[judged, ]
  if (all(shares$hi >= 0.95)) {
    return("The share is too uncertain to say. More events, or a larger window, would decide it.")
  }
  remedies <- c(
    if (!stated) "a known `reach`", "independent replicates such as years", "a larger window"
  )
  paste0(
    "What is left may be clusters or a missing covariate, which one pattern cannot tell apart ",
    "within ", distance_text(test$reach, test$units), ". It could be decided by ",
    toString(utils::head(remedies, -1)), ", or ", utils::tail(remedies, 1), "."
  )
}
