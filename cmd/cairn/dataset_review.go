package main

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/cli/seen"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
)

func (s *session) submission(id string) (dataset.Submission, error) {
	path := dataset.PathReviews + "/" + dataone.EscapePath(id)
	return client.JSON[dataset.Submission](s.ctx, s.cn, client.Request{Method: http.MethodGet, Path: path, Slow: true})
}

func (s *session) looks() seen.Looks {
	subject, _ := s.subject() // without one, the CN refuses the command anyway
	return seen.Looks{Curator: subject}
}

// noteLook follows a command that has shown a dataset or a submission.
func (s *session) noteLook(id string, review *dataset.Review) {
	if !review.IsWaiting() {
		return
	}
	if err := s.looks().Look(id, review.Stamp); err != nil {
		remark("Warning: what you saw cannot be remembered (%v); to approve just this, add --seen %s.", err, review.Stamp)
	}
}

func datasetQueueCommand() *cobra.Command {
	return connected(&cobra.Command{
		Use: "queue [ID]", Short: "List what waits for a curator, or show what one approval would make public", Args: cobra.MaximumNArgs(1),
		Long: "Without ID, list the datasets and single objects that wait to become public, the oldest first. That is for curators.\n" +
			"With ID, show all that an approval would open, or why it was returned. Owners may do that too.",
		Example: "  cairn dataset queue\n  cairn dataset queue doi:10.5072/owls",
	}, asUser, onID(func(s *session, args []string) error {
		if len(args) == 0 {
			return s.listQueue()
		}
		submission, err := s.submission(args[0])
		if err != nil {
			return err
		}
		s.noteLook(submission.Identifier, submission.Review)
		return show(s, submission, func() { printSubmission(submission) })
	}))
}

func (s *session) listQueue() error {
	all := []dataset.Submission{}
	for start := 0; ; {
		request := client.Request{Method: http.MethodGet, Path: dataset.PathReviews, Query: url.Values{"start": {strconv.Itoa(start)}}, Slow: true}
		page, err := client.JSON[dataset.Queue](s.ctx, s.cn, request)
		if err != nil {
			return err
		}
		if all, start = append(all, page.Submissions...), page.Next; start == 0 {
			break
		}
	}
	rows := [][]string{{"IDENTIFIER", "SINCE", "ASKED BY", "WAITS", "STAMP", "TITLE"}}
	var unkept error
	for _, one := range all {
		unkept = cmp.Or(unkept, s.looks().Glance(one.Identifier, one.Review.Stamp))
		rows = append(rows, []string{one.Identifier, when(one.Review.Since), one.Review.By, one.Summary(), one.Review.Stamp, one.Title})
	}
	if unkept != nil {
		remark("Warning: what you saw cannot be remembered (%v); to approve just that, give its stamp as --seen.", unkept)
	}
	return show(s, all, func() {
		if len(all) == 0 {
			remark("Nothing waits for review.")
			return
		}
		printTable(rows)
	})
}

func printSubmission(one dataset.Submission) {
	rows := [][]string{{"identifier", one.Identifier}}
	if one.Title != "" {
		rows = append(rows, []string{"title", one.Title})
	}
	rows = append(rows, reviewRow(one.Review))
	if !one.Review.IsWaiting() {
		printTable(rows)
		return
	}
	rows = append(rows, []string{"waits", one.Summary()}, []string{"stamp", one.Review.Stamp})
	for _, v := range one.Versions {
		rows = append(rows, []string{fmt.Sprint("version ", v.Number), v.Identifier})
	}
	for _, v := range one.Reinstates {
		rows = append(rows, []string{fmt.Sprint("version ", v.Number), v.Identifier + ", withdrawn: " + cmp.Or(v.Withdrawn, new(dataset.Withdrawal)).Reason})
	}
	printTable(rows)
	rows = [][]string{{"PATH", "SIZE", "OPENS TO", "IDENTIFIER"}}
	for _, o := range one.Opens {
		rows = append(rows, []string{o.Path, size(o.Size), o.Audience(), o.ID})
	}
	if len(one.Opens) > 0 {
		fmt.Println()
		printTable(rows)
	}
	if more := one.Objects - len(one.Opens); more > 0 {
		remark("%d more are left out; `cairn dataset show` lists a version's files.", more)
	}
}

func reviewRow(r *dataset.Review) []string {
	switch {
	case r == nil:
		return []string{"review", "nothing waits"}
	case r.IsWaiting():
		return []string{"review", "waits for a curator since " + when(r.Since) + ", asked by " + r.By}
	}
	return []string{"review", "returned on " + when(r.Since) + " by " + r.By + ": " + r.Reason}
}

func datasetApproveCommand() *cobra.Command {
	return judging(&cobra.Command{
		Use: "approve ID...", Short: "As a curator, make public what waits of a dataset or an object",
		Long: "Make public all that waits. If you have looked at it here, with `dataset queue`, `show` or `get`, and it has changed\n" +
			"since, nothing is approved and the exit status is 5. If you have not, whatever waits now is approved.",
		Example: "  cairn dataset queue doi:10.5072/owls\n  cairn dataset approve doi:10.5072/owls",
	}, &dataset.Verdict{Approve: true})
}

func datasetReturnCommand() *cobra.Command {
	var verdict dataset.Verdict
	cmd := &cobra.Command{
		Use: "return ID...", Short: "As a curator, refuse what waits, and tell its owner why",
		Long:    "Take it out of the queue, and leave it closed. Its owner sees the reason, and may correct it and ask again.",
		Example: "  cairn dataset return doi:10.5072/owls --reason 'nests.csv gives exact locations; please restrict it.'",
	}
	cmd.Flags().StringVar(&verdict.Reason, "reason", "", "the `text` that its owner reads")
	return judging(cmd, &verdict)
}

func judging(cmd *cobra.Command, verdict *dataset.Verdict) *cobra.Command {
	cmd.Args = cobra.MinimumNArgs(1)
	cmd.Flags().StringVar(&verdict.Seen, "seen", "", "the `stamp` that the queue gave (default: that of your last look on this computer)")
	return connected(cmd, asUser, onIDs(func(s *session, ids []string) error {
		if !verdict.Approve && strings.TrimSpace(verdict.Reason) == "" {
			return usagef("give a --reason; the owner will read it")
		}
		if verdict.Seen != "" && len(ids) > 1 {
			return usagef("--seen is for one identifier")
		}
		for _, id := range ids {
			if err := s.judge(id, *verdict); err != nil {
				return err
			}
		}
		return nil
	}))
}

func (s *session) judge(id string, verdict dataset.Verdict) error {
	name := id
	if now, err := s.submission(id); err == nil { // the verdict gives the better refusal
		name = now.Identifier
	}
	if verdict.Seen == "" {
		var err error
		if verdict.Seen, err = s.looks().Stamp(name); err != nil {
			return fmt.Errorf("what you last saw of it cannot be read, so give --seen: %w", err)
		}
	}
	judged, err := dataset.Post[dataset.Submission](s.ctx, s.cn, dataset.PathReviews+"/"+dataone.EscapePath(id), verdict)
	if errors.Is(err, dataone.VersionMismatch) && verdict.Seen != "" {
		remark("`cairn dataset queue %s` shows what waits now.", name)
		_ = s.looks().Outdate(name) // otherwise the earlier look stays, and is refused too
	}
	if err != nil {
		return err
	}
	s.looks().Forget(name)
	done := "Returned %s to its owner: %s.\n"
	if verdict.Approve {
		done = "Approved %s: %s.\n"
	}
	return show(s, judged, func() { fmt.Print(printable(fmt.Sprintf(done, name, judged.Summary()))) })
}
