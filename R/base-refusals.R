# The combinations of options that are refused, which ?ppgof lists. The error for each has its `id`
# as the field `refusal`.

refusal <- function(id, combination, reason) data.frame(id, combination, reason)

refusals <- rbind(
  refusal(
    "few_patterns", "`clusters = \"within\"` with too few patterns",
    "No p-value could be under 0.05. It takes six patterns with events, or two groups of four."
  ),
  refusal(
    "shared_controls", "`clusters = \"within\"` with controls that the patterns share",
    "The controls' chance variation would recur. Give each pattern its own, or give a map."
  ),
  refusal(
    "separate_ground",
    "Asking what recurs, an envelope or [check_poisson()] for patterns in separate windows",
    "These lay the patterns over each other. Use `clusters = \"any\"`, or see [samples]."
  ),
  refusal(
    "family", "A named family of `clusters` with controls or several patterns",
    "The family is fitted to one pattern's K function. Use `clusters = \"any\"`."
  ),
  refusal(
    "own_groups",
    "[compare_patterns()] with `clusters = \"within\"` for periods with their own maps",
    "Periods on one ground could differ through their maps alone. Use [compare_covariates()]."
  ),
  refusal(
    "own_maps", "New events, or a range, for a fit whose patterns have their own covariates",
    "Such a fit has no one map. Test or compare the maps that `predict()` makes."
  ),
  refusal(
    "one_pattern",
    "[intensity_spatial()], [intensity_spacetime()], [bw_spatial()] or [compare_maps()] for a list",
    "Each takes one pattern."
  ),
  refusal(
    "mixed_baselines", "A map as one pattern's baseline, and controls as another's",
    "A test compares events either with a map or with points. Give one kind for all."
  ),
  refusal(
    "needs_map", "Values at points with a test, with several patterns, or for a map of the data",
    "These need the covariates everywhere. Give rasters, or predict `newdata`."
  ),
  refusal(
    "network",
    "A network with a second-order test, a named family of `clusters` or [range_change()]",
    paste(
      "These rest on areas. Use [check_poisson()], `clusters = \"any\"` or `predict()`;",
      "see [networks]."
    )
  ),
  refusal("no_bandwidth", "[bw_covariate()] with only categories", "Nothing is smoothed.")
)

# That table, as a section of ?ppgof.
refusals_section <- function() {
  c(
    "@section Options that do not combine:",
    "Every function takes every combination of patterns, baseline, `clusters`, kind of covariate",
    "and `crs`, but for these. The error's field `refusal` has the name in the first column.", "",
    "| Name | Combination | Why, and what to do |", "|---|---|---|",
    sprintf("| `%s` | %s | %s |", refusals$id, refusals$combination, refusals$reason)
  )
}
