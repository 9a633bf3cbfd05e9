package cnapi

import (
	"bufio"
	"net/http"
	"slices"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/httpapi"
	"github.com/cairn-federation/cairn/internal/cn/datasets"
	"github.com/cairn-federation/cairn/internal/cn/dois"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
	"github.com/cairn-federation/cairn/internal/domain/record"
	"github.com/cairn-federation/cairn/internal/web/landing"
)

// This file serves landing pages, in HTML and in the forms that programs read.

const htmlType = "text/html"

// pageTypes are the media types that a page negotiates.
var pageTypes = func() []string {
	types := []string{htmlType}
	for _, form := range record.Forms {
		types = append(types, form.Types...)
	}
	return append(types, record.LinkSetType, record.LinkSetJSONType)
}()

// typeOfForm returns the media type of a form or a link set, or "" if none has the name.
func typeOfForm(name string) string {
	if form, found := record.FormNamed(name); found {
		return form.Types[0]
	}
	return map[string]string{
		record.Fold(record.LinkSetName): record.LinkSetType, record.Fold(record.LinkSetJSONName): record.LinkSetJSONType,
	}[record.Fold(name)]
}

// page answers for an identifier as people paste it.
func (a viewRoutes) page(c *call) error {
	asked, mediaType := c.ID, c.Negotiate(pageTypes)
	if name := c.Optional(record.FormParameter); name != "" {
		if mediaType = typeOfForm(name); mediaType == "" {
			return dataone.InvalidRequest.Errorf("%s is %.60q; leave it out, or use one of %s, %s and %s", record.FormParameter,
				name, strings.Join(record.FormNames(), ", "), record.LinkSetName, record.LinkSetJSONName)
		}
	}
	o, err := a.lookUpPasted(c)
	if err != nil && !isClosedOrGone(err) {
		return err
	}
	if gone := a.Datasets.Gone(c.Context(), c.caller, c.ID); gone != nil {
		page, err := landing.Tombstone(c.Frame(), gone, a.mayManage(c, o))
		return c.SendDocument(http.StatusGone, page, err)
	}
	if err != nil {
		c.OfferedPage = a.Datasets.Instead(c.caller, c.ID)
		return err
	}
	switch only := c.Optional("only"); {
	case only == "rows":
		return a.sendRows(c, o)
	case only == "changes":
		return a.sendChanges(c, o)
	case only != "" && only != "file":
		return dataone.InvalidRequest.Errorf("only is %.60q; leave it out, or use file, changes or rows", only)
	case only == "file" || !o.Kept && o.InDataset() && mediaType == htmlType:
		if sent, err := a.sendFilePage(c, o, only == "file"); sent || err != nil {
			return err
		}
	}
	if err = a.sendPageAs(c, o, mediaType, asked); err == nil {
		a.countView(c, o)
	}
	return err
}

// mayManage takes nil for what the caller may not read.
func (a viewRoutes) mayManage(c *call, o *fsm.Object) (may bool) {
	a.State.ReadLocal(func(v *fsm.View) {
		may = o != nil && c.caller.Subject != "" && v.MayChange(c.beyondTheNode(), o, dataone.Write) == nil
	})
	return may
}

// sendPageAs takes one of pageTypes, and the text by which the page was asked for.
func (a viewRoutes) sendPageAs(c *call, o *fsm.Object, mediaType, asked string) error {
	files := datasets.Page{Count: dataset.RowsPerPage, Totals: true, Versions: true, Quick: true}
	page, err := a.landingPage(c, o, files, asked)
	if err != nil {
		return err
	}
	switch mediaType {
	case htmlType:
		return a.sendHTML(c, o, page)
	case record.LinkSetType, record.LinkSetJSONType:
		return a.sendLinkSet(c, o, page, mediaType)
	}
	form := record.Forms[slices.IndexFunc(record.Forms, func(f record.Form) bool { return slices.Contains(f.Types, mediaType) })]
	if mediaType == record.CitationType && !c.Accepts(mediaType) {
		mediaType = "text/plain" // which a browser shows
	}
	if !strings.HasSuffix(mediaType, "json") {
		mediaType += "; charset=utf-8"
	}
	c.setLinks(record.LinkToPage("describes", page.Record.Page))
	c.Send(http.StatusOK, []string{mediaType}, form.Write(page.Record))
	return nil
}

// setLinks sends none rather than a header that a proxy would refuse.
func (c *call) setLinks(links ...record.Link) {
	if header := record.LinkHeader(links); len(header) <= record.MaxLinkHeader {
		c.Writer.Header().Set("Link", header)
	}
}

func (a viewRoutes) sendHTML(c *call, o *fsm.Object, page landing.Page) error {
	page.Frame, page.Signposts = c.Frame(), page.Record.Signposts(page.Next == 0)
	if page.Latest != 0 { // the caller may change the dataset
		a.State.ReadLocal(func(v *fsm.View) {
			page.Registration = dois.Report(v, c.beyondTheNode(), v.Object(page.Metadata.Meta.Identifier)).DOIs
		})
	}
	if err := a.addFiles(c, o, &page); err != nil {
		return err
	}
	c.setLinks(page.Signposts...)
	return c.sendRendered(page)
}

// sendLinkSet holds one page of the files at a time.
func (a viewRoutes) sendLinkSet(c *call, o *fsm.Object, page landing.Page, mediaType string) error {
	listed := page.FilesBy(func(start int) (*dataset.Dataset, error) {
		d, _, err := a.Datasets.Describe(c.Context(), c.beyondTheNode(), o, datasets.Page{Start: start, Count: httpapi.DefaultPage})
		return d, err
	})
	files := func(yield func(record.File, error) bool) {
		for file, err := range listed {
			if err != nil {
				yield(record.File{}, err)
				return
			}
			if file.State == dataset.Present && !yield(a.recordFile(file), nil) {
				return
			}
		}
		for _, file := range page.FilesElsewhere() {
			if !yield(file, nil) {
				return
			}
		}
	}
	c.Writer.Header().Set("Vary", "Accept, Origin")
	return c.Stream(mediaType, func(out *bufio.Writer) error {
		if mediaType == record.LinkSetJSONType {
			return page.Record.WriteLinkSetJSON(out, files)
		}
		return page.Record.WriteLinkSet(out, files)
	})
}

// linkToHome has the answer about a file name the page of its dataset, if the caller may read that.
func (a *cnAPI) linkToHome(c *call, o *fsm.Object) {
	if !o.InDataset() {
		return
	}
	if home := a.Datasets.HomePage(c.beyondTheNode(), o); home != "" {
		c.setLinks(record.LinkToPage("collection", home))
	}
}

// landingPage gathers what a caller may see of a version.
func (a viewRoutes) landingPage(c *call, o *fsm.Object, files datasets.Page, asked string) (page landing.Page, err error) {
	if !o.Kept { // which says why it has no view
		_, err := a.Parser.ReadDataset(c.Context(), o)
		return page, err
	}
	if page.Dataset, o, err = a.describeDataset(c, o, files); err != nil {
		return page, err
	}
	if o == nil {
		return page, dataone.InvalidRequest.Errorf(
			"the resource map holds no science metadata that can be shown to you").About(c.ID)
	}
	a.hideUnapprovedSuccessor(page.Metadata, o)
	if page.About, err = a.readRecord(c, o); err != nil {
		return page, err
	}
	records := a.Datasets.Records()
	page.Record = records.PageRecord(page.Dataset, page.About.Description, o, asked, c.ID)
	for _, file := range page.Files {
		if file.State == dataset.Present {
			page.Record.Files = append(page.Record.Files, a.recordFile(file))
		}
	}
	page.Record.Files = append(page.Record.Files, page.FilesElsewhere()...)
	if zip := page.ZipPath(); zip != "" {
		page.Record.Zip = records.Root() + zip
	}
	return page, nil
}

// hideUnapprovedSuccessor keeps a page from saying that the version which the public is to cite has been replaced.
func (a viewRoutes) hideUnapprovedSuccessor(shown *dataset.File, metadata *fsm.Object) {
	a.State.ReadLocal(func(v *fsm.View) {
		if v.IsFollowedOnlyByUnapproved(metadata) {
			shown.Meta = new(*shown.Meta)
			shown.Meta.ObsoletedBy = ""
		}
	})
}

// recordFile takes a file that is present.
func (a viewRoutes) recordFile(file dataset.File) record.File {
	m := file.Meta
	out := record.File{
		Name: file.Path, URL: a.Datasets.Records().Root() + file.DownloadPath(), Size: m.Size,
		MediaType: httpapi.ContentType(m, a.Format(m.FormatID)),
	}
	if strings.EqualFold(m.Checksum.Algorithm, "SHA-256") {
		out.SHA256 = strings.ToLower(m.Checksum.Value)
	}
	return out
}
