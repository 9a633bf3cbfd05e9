// Package review is the curators' pages: the queue, and one submission with the buttons to approve or return it.
package review

import (
	"embed"

	"github.com/cairn-federation/cairn/internal/domain/dataset"
	"github.com/cairn-federation/cairn/internal/web/site"
)

//go:embed *.html *.css *.js
var files embed.FS

// Pages has the templates, the stylesheet and the script.
var Pages = site.NewSection("review", files, site.Options{})

// links are the frame with the addresses of this package's pages.
type links struct{ site.Frame }

// Queue returns the address of the queue.
func (l links) Queue() string { return l.Root + "/review" }

// Blank is what the pages have in common. Its title names nothing private.
var Blank = site.Page{Title: "Review", Tab: "review"}

// QueuePage shows the submissions from a place in the queue on.
func QueuePage(frame site.Frame, queue dataset.Queue, start int) site.Page {
	page := Blank
	page.Template, page.Data = "queue", struct {
		links
		Page  dataset.Queue
		Start int
	}{links{frame}, queue, start}
	return page
}

// SubmissionPage shows all that an approval would make public. The submission has no Review if nothing of it waits.
func SubmissionPage(frame site.Frame, submission dataset.Submission) site.Page {
	page := Blank
	page.Template, page.Script, page.Data = "submission", "review.js", struct {
		links
		One     dataset.Submission
		LeftOut int
	}{links{frame}, submission, submission.Objects - len(submission.Opens)}
	return page
}
