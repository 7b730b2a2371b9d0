# The one next step that a test prints.

reporting_step <- function() new_step("summary() has the details that a paper needs")

# A doubt comes first, since nothing else can be concluded while it stands.
test_step <- function(test) {
  if (!is.null(test[["next_call"]]) && length(doubts_of(test)) == 0) {
    return(replicating_step(test$next_call))
  }
  if (!is.null(pressing_caution(test)$step)) {
    pressing_caution(test)$step
  } else if (cannot_reject(test)) {
    new_step("give a larger `nsim`")
  } else if (identical(test[["verdict"]], "undecided")) {
    new_step(undecided_kinds[[undecided_kind_of(test)]]$step)
  } else if (test$p.value <= 0.05) {
    new_step(paste("plot() shows", plotted_finding(test)))
  } else if (can_be_checked(test)) {
    new_step("check_poisson() checks that the events are independent, as the test assumes")
  } else {
    reporting_step()
  }
}

plotted_finding <- function(test) {
  switch(class(test)[1],
    covariate_comparison = "what the added covariate changes",
    sample_effect = "the mean response, and each sample's",
    sample_comparison = "each group's response, and each sample's",
    pattern_comparison = ,
    response_comparison = "where they differ",
    gof_second_order = "at which distances the model fails",
    "where the fit fails"
  )
}

can_be_checked <- function(test) {
  assumption_of(test) == "independent" && inherits(test, c("gof_covariate", "gof_model")) &&
    is_one_ground(grid_blocks(test$fit$domain$grid))
}
