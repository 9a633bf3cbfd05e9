package cnapi

import (
	"errors"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/httpapi"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
	"github.com/cairn-federation/cairn/internal/web/review"
)

type reviewRoutes struct{ *cnAPI }

func (a reviewRoutes) table() []route {
	return []route{
		{API: httpapi.V2, Pattern: "GET " + dataset.PathReviews, Name: "Cairn.listReviews", Least: httpapi.SignedIn,
			Body: httpapi.NoBody, Action: "see what waits for review", Params: "?start", Returns: "JSON", Handle: a.queue},
		{API: httpapi.V2, Pattern: "GET " + dataset.PathReviews + "/{id}", Name: "Cairn.getReview", Least: httpapi.SignedIn,
			Body: httpapi.NoBody, Action: "see what waits for review", Returns: "JSON", Handle: a.submission},
		{API: httpapi.V2, Pattern: "POST " + dataset.PathReviews + "/{id}", Name: "Cairn.judge", Least: httpapi.SignedIn,
			Body: httpapi.SettingsBody, Action: "approve or return something", Params: "=verdict", Returns: "JSON",
			Handle: deciding(a.Datasets.Judge)},
		{API: httpapi.Unversioned, Pattern: "GET /review", Name: "Cairn.reviewQueuePage", Least: httpapi.Anyone,
			Body: httpapi.NoBody, Params: "?start", Returns: "HTML", Traits: sitePage, Handle: a.queuePage},
		{API: httpapi.Unversioned, Pattern: "GET /review/{id}", Name: "Cairn.reviewPage", Least: httpapi.Anyone,
			Body: httpapi.NoBody, Returns: "HTML", Traits: sitePage, Handle: a.submissionPage},
	}
}

func (a reviewRoutes) readQueue(c *call) (dataset.Queue, error) {
	start := int(c.Number("start", 0))
	if c.NoteError(c.ReserveMemory(httpapi.DatasetCost)); c.Err != nil {
		return dataset.Queue{}, c.Err
	}
	return a.Datasets.Queue(c.Context(), c.caller, start)
}

func (a reviewRoutes) readSubmission(c *call) (dataset.Submission, error) {
	id := c.PathID()
	if c.NoteError(c.ReserveMemory(httpapi.DatasetCost)); c.Err != nil {
		return dataset.Submission{}, c.Err
	}
	return a.Datasets.Submission(c.Context(), c.caller, id)
}

func (a reviewRoutes) queue(c *call) error {
	queue, err := a.readQueue(c)
	if err != nil {
		return err
	}
	return c.ReplyJSON(queue)
}

func (a reviewRoutes) submission(c *call) error {
	submission, err := a.readSubmission(c)
	if err != nil {
		return err
	}
	return c.ReplyJSON(submission)
}

func (a reviewRoutes) queuePage(c *call) error {
	if c.caller.Subject == "" {
		return c.renderIfSignedIn(review.Pages, review.Blank)
	}
	queue, err := a.readQueue(c)
	if err != nil {
		return err
	}
	return c.render(review.Pages, review.QueuePage(c.Frame(), queue, int(c.Number("start", 0))))
}

func (a reviewRoutes) submissionPage(c *call) error {
	if c.caller.Subject == "" {
		return c.renderIfSignedIn(review.Pages, review.Blank)
	}
	submission, err := a.readSubmission(c)
	switch {
	case errors.Is(err, dataone.NotFound):
		submission = dataset.Submission{Identifier: c.PathID()}
	case err != nil:
		return err
	}
	return c.render(review.Pages, review.SubmissionPage(c.Frame(), submission))
}
