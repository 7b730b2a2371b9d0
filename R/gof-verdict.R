# What a test of sufficiency allows one to conclude. ?explained_share states the rule.

# Covariates suffice only if their share is known to be at least this.
enough_share <- 0.75

# Nor do they if near pairs raise the variance of the residuals by this factor.
most_inflation <- 1.25

# What a test supposes of the events: "independent", "any", "within", or a "fitted" process.
assumption_of <- function(test) {
  if (grepl("any clusters", test$method, fixed = TRUE)) {
    return("any")
  }
  if (grepl("clusters within patterns", test$method, fixed = TRUE)) {
    return("within")
  }
  fitted <- !is.null(test[["clusters"]]) || identical(test[["choices"]]$method, "spatstat")
  if (fitted) "fitted" else "independent"
}

# With fewer, no p-value is 0.05 or less.
cannot_reject <- function(test) {
  length(test$replicates) %in% seq_len(if (inherits(test, "gof_second_order")) 38 else 18)
}

# The verdict of the user's `call` of the function `name`, with advice on the periods of its
# `domain`.
concluded <- function(test, domain, name, call, stated) {
  # Only a caution that discredits some p-value bears on the verdict.
  cautions <- test$cautions
  doubts <- Filter(function(caution) length(caution$against) > 0, cautions)
  test <- with_cautions(with_verdict(with_cautions(test, doubts), stated), cautions)
  arguments <- if (test$verdict == "undecided" && !is.na(test$scale)) replicate_arguments(domain)
  if (!is.null(arguments)) {
    test$next_call <- amended_call(name, call, "reach", c(arguments, clusters = "within"))
  }
  test
}

# `stated` says whether the user gave the reach.
with_verdict <- function(test, stated) {
  test$explained <- shares <- fit_shares(test$fit)
  judged <- judged_scales(shares, test$fit$domain$grid, if (stated) test$reach else 0)
  test$scale <- shares$scale[c(judged, NA_integer_)[1]]
  high <- has_high_share(shares, judged) && !is_overdispersed(test)
  test$verdict <- if (length(test$cautions) > 0 || cannot_reject(test)) {
    "undecided"
  } else if (test$p.value <= 0.05) {
    "insufficient"
  } else if (high) {
    "sufficient"
  } else {
    "undecided"
  }
  if (test$verdict == "undecided") {
    test$undecided <- undecided_kind(test, stated)
    test$reason <- undecided_kinds[[test$undecided]]$reason %||% unresolved_reason(test, stated)
  }
  test
}

has_high_share <- function(shares, judged) {
  length(judged) > 0 && all(shares$lo[judged] >= enough_share)
}

# A covariate that varies within the reach escapes the test, and shows only in this way. Independent
# patterns have no reach, and their clusters do not count against a fit.
is_overdispersed <- function(test) isTRUE(test[["inflation"]] >= most_inflation)

# The rows of the scale that is reported, then of the finest beyond the `reach`; none if there is
# nothing to explain.
judged_scales <- function(shares, grid, reach) {
  known <- which(!is.na(shares$share))
  beyond <- known[shares$scale[known] >= min(reach, max(shares$scale[known], 0))]
  nearest <- which.min(abs(log(shares$scale[beyond] / (0.04 * window_side(grid)))))
  unique(c(beyond[nearest], utils::head(beyond, 1)))
}

# Why a verdict can be undecided: as it is printed, the next step, and the field `reason`.
undecided_kinds <- list(
  doubt = list(
    brief = "the test is in doubt", step = "see the note in summary()",
    reason = "The p-value cannot be relied on; see the note below."
  ),
  replicates = list(
    brief = "the test has too few replicates to reject", step = "give a larger `nsim`",
    reason = "With fewer than 19 replicates the test cannot reject. Give a larger `nsim`."
  ),
  patterns = list(
    brief = "nothing clearly recurs beyond the fit, but something may", step = "add more patterns",
    reason = "More patterns would decide it."
  ),
  noise = list(
    brief = "the events vary too little to say", step = "add more events, or widen the window",
    reason = "More events, or a larger window, might show some variation."
  ),
  uncertain = list(
    brief = "the share is too uncertain to say", step = "add more events, or widen the window",
    reason = "The share is too uncertain to say. More events, or a larger window, would decide it."
  ),
  overdispersed = list(
    brief = "most is explained, but the rest is patchy, from clusters or a fine-grained covariate",
    step = "try covariates with finer detail, or add independent patterns such as other years",
    reason = paste(
      "Most is explained, but the residuals vary more than those of independent events would.",
      "That may be clusters, or a missing covariate that varies over short distances."
    )
  ),
  unresolved = list(
    brief = "the rest may be clusters or a missing covariate",
    step = "if you know how far clusters extend, give that as `reach`"
  ),
  within_reach = list(
    brief = "the rest may be clusters or a missing covariate",
    step = "add independent patterns such as other years, or widen the window"
  )
)

undecided_kind <- function(test, stated) {
  judged <- judged_scales(test$explained, test$fit$domain$grid, if (stated) test$reach else 0)
  holds <- c(
    doubt = length(test$cautions) > 0, replicates = cannot_reject(test),
    patterns = are_replicates(test$fit$domain), noise = length(judged) == 0,
    overdispersed = has_high_share(test$explained, judged),
    uncertain = all(test$explained$hi[judged] >= 0.95), unresolved = !stated, within_reach = TRUE
  )
  names(which(holds))[1]
}

# A result of an earlier release does not say.
undecided_kind_of <- function(test) test[["undecided"]] %||% undecided_kind(test, FALSE)

unresolved_reason <- function(test, stated) {
  remedies <- c(
    if (!stated) "a known `reach`", "independent replicates such as years", "a larger window"
  )
  paste0(
    "What is left may be clusters or a missing covariate, which one pattern cannot tell apart ",
    "within ", distance_as_given(test$reach, test$units), ". It could be decided by ",
    toString(utils::head(remedies, -1)), ", or ", utils::tail(remedies, 1), "."
  )
}
