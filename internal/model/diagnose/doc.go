// Package diagnose judges fitted models: how alike two are, whether one is sound, and which rank
// the evidence supports. It works from F × F summaries, so that no caller needs a whole factor.
package diagnose
