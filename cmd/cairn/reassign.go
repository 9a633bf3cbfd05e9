package main

import (
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/protocol/api"
)

// reassignment is the command's flags, and then its outcome.
type reassignment struct {
	force  bool
	DryRun bool `json:"dryRun"`
	// Objects and Bytes count all that is given. Datasets and Loose name it, and are filled only for JSON.
	Objects  int64            `json:"objects"`
	Bytes    int64            `json:"bytes"`
	Datasets []string         `json:"datasets"`
	Loose    []string         `json:"loose"`
	Left     []api.Reassigned `json:"left"`
	// Linked names the datasets that reviewers have links to.
	Linked  []string    `json:"linked"`
	Remains api.Remains `json:"remains"`

	datasets, loose, left int
}

func reassignCommand() *cobra.Command {
	r := reassignment{Datasets: []string{}, Loose: []string{}, Left: []api.Reassigned{}, Linked: []string{}}
	cmd := connected(&cobra.Command{
		Use: "reassign FROM TO", Short: "Give all that someone owns to another person or a group", Args: cobra.ExactArgs(2),
		Long: "Make TO the rights holder of every dataset and object that FROM owns, in all versions. No access rule changes.\n" +
			"If it is interrupted, run it again.",
		Example: "  cairn reassign http://orcid.org/0000-0002-1825-0097 CN=owl-lab,DC=groups --dry-run",
	}, asAdmin, func(s *session, args []string) error { return r.run(s, args[0], args[1]) })
	cmd.Flags().BoolVar(&r.DryRun, "dry-run", false, "only list what would be given")
	addForce(cmd, &r.force)
	return cmd
}

func (r *reassignment) run(s *session, from, to string) error {
	if _, err := s.handOver(to, r.force); err != nil {
		return err
	}
	query := url.Values{"from": {from}, "to": {to}, "dryRun": {strconv.FormatBool(r.DryRun)}}
	for {
		request := client.Request{Method: http.MethodPost, Path: "/cluster/reassignments", Query: query, Slow: true}
		page, err := client.JSON[api.ReassignedPage](s.ctx, s.cn, request)
		if err != nil && r.Objects > 0 && !r.DryRun {
			return fmt.Errorf("%w\nSome objects have been given; run the command again for the rest", err)
		}
		if err != nil {
			return err
		}
		for _, object := range page.Objects {
			r.note(object, s.json)
		}
		if page.Remains != nil {
			r.Remains = *page.Remains
			break
		}
		query.Set("after", page.Next)
	}
	if err := show(s, r, func() { r.printSummary(from, to) }); err != nil || r.left == 0 || r.DryRun {
		return err
	}
	return fmt.Errorf("%s could not be given; see to the causes, and run the command again", count(r.left, "object", "objects"))
}

// note counts an object, and prints it or else keeps it for the JSON.
func (r *reassignment) note(object api.Reassigned, asJSON bool) {
	list := func(names *[]string, kind, name string) {
		if asJSON {
			*names = append(*names, name)
		} else {
			fmt.Println(tabbed(kind, name))
		}
	}
	if object.Problem != "" {
		r.left++
		if asJSON {
			r.Left = append(r.Left, object)
		} else {
			fmt.Println(tabbed("left", object.Identifier, object.Problem))
		}
		return
	}
	r.Objects, r.Bytes = r.Objects+1, r.Bytes+object.Size
	if object.HasLinks {
		r.Linked = append(r.Linked, object.Dataset)
	}
	if object.Dataset != "" {
		r.datasets++
		list(&r.Datasets, "dataset", object.Dataset)
	} else if !object.Part {
		r.loose++
		list(&r.Loose, "object", object.Identifier)
	}
}

func (r *reassignment) printSummary(from, to string) {
	verb := "Gave"
	if r.DryRun {
		verb = "Would give"
	}
	summary := fmt.Sprintf("%s %s and %s to %s: %s in all, of %s.", verb, count(r.datasets, "dataset", "datasets"),
		count(r.loose, "loose object", "loose objects"), to, count(r.Objects, "object", "objects"), size(r.Bytes))
	if r.Objects+int64(r.left) == 0 {
		summary = from + " owns nothing. `cairn report` lists the owners, as they are spelt."
	}
	fmt.Println(printable(summary))
	if len(r.Linked) > 0 {
		remark("Reviewers have links to %s. Those that %s made end with its right to share; `cairn dataset link` makes new ones.",
			strings.Join(r.Linked, "; "), from)
	}
	r.remarkOnRemains(from)
}

func (r *reassignment) remarkOnRemains(from string) {
	remains, use := r.Remains, r.Remains.Use
	if len(remains.OwnedGroups) > 0 {
		remark("%s still manages %s. Name another with `cairn group add GROUP SUBJECT --owner`.", from, strings.Join(remains.OwnedGroups, "; "))
	}
	if len(remains.MemberOf) > 0 {
		remark("It is still a member of %s, and has the access that gives.", strings.Join(remains.MemberOf, "; "))
	}
	if len(remains.Equivalents) > 0 {
		remark("It is mapped to %s. What those own is given only if you name them.", strings.Join(remains.Equivalents, "; "))
	}
	if remains.Reservations+use.Drafts+use.Uploads > 0 {
		remark("It keeps %s, %s and %s, which are not given.", count(remains.Reservations, "reservation", "reservations"),
			count(use.Drafts, "draft", "drafts"), count(use.Uploads, "unfinished upload", "unfinished uploads"))
	}
	if use.Objects > 0 && !r.DryRun {
		remark("Its quota still pays for %s, which it sent for others or the new owner has no room for. "+
			"If you raise the new owner's quota, run this again.", count(use.Objects, "object", "objects"))
	}
}
