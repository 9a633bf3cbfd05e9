package datasets

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"io"
	"path"
	"slices"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/auth"
	"github.com/cairn-federation/cairn/internal/domain/access"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
	"github.com/cairn-federation/cairn/internal/domain/ore"
	"github.com/cairn-federation/cairn/internal/scimeta"
	"github.com/cairn-federation/cairn/internal/text/doi"
)

// The CN writes a version's metadata and map, and stores them on a member node as the caller's drafts.

func (s *Service) composeMetadata(ctx context.Context, c *composition) (fsm.Examined, error) {
	if c.Uploaded {
		return s.examineMetadata(ctx, c)
	}
	m := &dataone.SystemMetadata{Identifier: c.VersionID, SeriesID: c.series, FormatID: scimeta.EMLFormat}
	var content []byte
	if c.baseMetadata != nil && !c.Anew {
		release, err := s.takeParsingRoom(ctx, c.Caller.Subject, &c.baseMetadata.Meta)
		if err != nil {
			return fsm.Examined{}, err
		}
		defer release()
		if content, err = s.readAll(ctx, c.baseMetadata); err != nil {
			return fsm.Examined{}, err
		}
		m.FormatID = c.baseMetadata.Meta.FormatID
		if _, isDOI := doi.Parse(c.VersionID); isDOI {
			content = withPackageID(content, c.baseMetadata.Meta.Identifier, c.VersionID)
		}
		c.MetadataPath = cmp.Or(c.MetadataPath, c.freeName(cmp.Or(c.base.MetadataPath, dataset.PathOf(&c.baseMetadata.Meta))))
	}
	if content == nil || c.Description != nil {
		var err error
		if content, err = c.writeEML(content); err != nil {
			return fsm.Examined{}, err
		}
	}
	c.MetadataPath = cmp.Or(c.MetadataPath, c.freeName(""))
	m.FileName = path.Base(c.MetadataPath)
	return s.saveDraft(ctx, c, m, content)
}

func (s *Service) takeParsingRoom(ctx context.Context, subject string, m *dataone.SystemMetadata) (release func(), err error) {
	if err := scimeta.CheckSize(m); err != nil {
		return nil, err
	}
	cost := scimeta.Cost(m.Size)
	return func() { s.cn.ParsingRoom().Give(cost) }, s.cn.ParsingRoom().Take(ctx, subject, cost)
}

func (s *Service) readAll(ctx context.Context, o *fsm.Object) ([]byte, error) {
	content, err := s.cn.Open(ctx, o)
	if err != nil {
		return nil, err
	}
	defer func() { _ = content.Close() }()
	return io.ReadAll(content)
}

// freeName returns a path for the metadata that no file has.
func (c *composition) freeName(name string) string {
	name = dataset.Clean(cmp.Or(name, dataset.WrittenName))
	for slices.ContainsFunc(c.Files, func(file dataset.Listed) bool { return strings.EqualFold(file.Path, name) }) {
		name = "dataset-" + path.Base(name)
	}
	return name
}

// writeEML changes an earlier document, if there is one, by the description.
func (c *composition) writeEML(earlier []byte) ([]byte, error) {
	var outline scimeta.Outline
	if earlier != nil {
		var isOurs bool
		if outline, isOurs = scimeta.OutlineOf(earlier); !isOurs {
			return nil, dataone.InvalidRequest.Errorf("the dataset has a document of its own, which a description does not change; " +
				"fetch the dataset, edit that and publish, or describe it anew with --metadata none")
		}
	}
	outline, readAs, err := outline.With(*cmp.Or(c.Description, new(scimeta.Details)))
	switch {
	case err != nil:
		return nil, dataone.InvalidRequest.Errorf("%s", err)
	case outline.Title == "" || len(outline.Creators) == 0:
		return nil, dataone.InvalidRequest.Errorf("a description needs a title and a creator")
	}
	c.readAs = readAs
	return outline.EML(cmp.Or(c.series, c.VersionID)), nil
}

// examineMetadata is for metadata that the caller has uploaded.
func (s *Service) examineMetadata(ctx context.Context, c *composition) (fsm.Examined, error) {
	var d draft
	err := s.cn.Read(ctx, c.Caller, func(v *fsm.View) (err error) {
		if d, err = findDraft(v, c.Caller, c.VersionID); err != nil {
			return err
		}
		return checkMetadataKind(v, d.meta)
	})
	switch {
	case err != nil:
		return fsm.Examined{}, err
	case c.Description != nil:
		return fsm.Examined{}, dataone.InvalidRequest.Errorf("give a description or upload the metadata, not both")
	case d.meta.SeriesID != c.series:
		return fsm.Examined{}, dataone.InvalidRequest.Errorf("the metadata's seriesId must be the dataset's, %q; upload it again", c.series)
	}
	c.MetadataPath = cmp.Or(c.MetadataPath, c.freeName(dataset.PathOf(d.meta)))
	c.readAs, err = s.checkMetadata(ctx, d)
	return d.examined(), err
}

func (s *Service) composeMap(ctx context.Context, c *composition) (fsm.Examined, error) {
	whole := ore.Package{
		ID: c.mapID(), CN: s.cn.URL, Metadata: ore.Entry{ID: c.VersionID, Path: c.MetadataPath},
		Creator: c.Caller.Subject, Modified: dataone.TimeOf(s.cn.Now()),
	}
	for _, file := range c.Files {
		whole.Files = append(whole.Files, ore.Entry(file))
	}
	var err error
	if whole.Carried, err = s.statementsOf(ctx, c); err != nil {
		return fsm.Examined{}, err
	}
	whole.Successors = c.successors()
	m := &dataone.SystemMetadata{Identifier: whole.ID, FormatID: ore.Format, FileName: "resource_map.rdf"}
	for _, pattern := range c.Exclude {
		m.MediaType = cmp.Or(m.MediaType, &dataone.MediaType{Name: "application/rdf+xml"})
		m.MediaType.Properties = append(m.MediaType.Properties, dataone.MediaTypeProperty{Name: dataset.ExcludeProperty, Value: pattern})
	}
	return s.saveDraft(ctx, c, m, whole.XML())
}

// statementsOf returns what the base's map says beyond its list of files, such as provenance.
func (s *Service) statementsOf(ctx context.Context, c *composition) (statements ore.Statements, err error) {
	if c.baseMap == nil || c.baseMap.Deleted {
		return statements, nil
	}
	m := &c.baseMap.Meta
	content, err := s.cn.Open(ctx, c.baseMap)
	if err != nil {
		return statements, err
	}
	defer func() { _ = content.Close() }()
	if err := s.cn.ParsingRoom().Take(ctx, c.Caller.Subject, ore.Cost(m.Size)); err != nil {
		return statements, err
	}
	defer s.cn.ParsingRoom().Give(ore.Cost(m.Size))
	return ore.ReadStatements(content, m)
}

// successors leads from each object of the base that is replaced to the one that takes its place.
func (c *composition) successors() map[string]string {
	if c.baseMetadata == nil {
		return nil
	}
	byPath, stays := map[string]string{}, map[string]bool{}
	for _, file := range c.Files {
		byPath[file.Path], stays[file.ID] = file.ID, true
	}
	successors := map[string]string{c.base.Metadata: c.VersionID}
	for _, e := range c.baseFiles {
		if next := byPath[e.Path]; e.Path != "" && next != "" && !stays[e.ID] {
			successors[e.ID] = next
		}
	}
	return successors
}

// saveDraft tries each node until one takes the bytes. It sends a ticket, so that none sees the caller's token.
func (s *Service) saveDraft(ctx context.Context, c *composition, m *dataone.SystemMetadata, content []byte) (fsm.Examined, error) {
	m.RightsHolder, m.Size = c.Caller.Subject, int64(len(content))
	m.Checksum, _ = dataone.ComputeChecksum("SHA-256", bytes.NewReader(content)) // memory can be read
	var nodes []*fsm.Node
	var earlier *fsm.Draft
	err := s.scan(ctx, func(v *fsm.View) error {
		nodes, earlier = c.nodes(v), v.ReadyDraft(c.Caller, m.Identifier)
		return checkPreserved(v, m)
	})
	if err == nil && earlier != nil && !earlier.Meta.Checksum.Equal(m.Checksum) { // from a try that was cut short
		_, err = s.cn.Write(ctx, c.Caller, "", &fsm.Release{ID: m.Identifier})
	}
	if err != nil {
		return fsm.Examined{}, err
	}
	var first error
	for _, n := range nodes {
		err := s.saveDraftOn(ctx, c, n, m, content)
		if err == nil {
			c.Node = n.Identifier()
			return fsm.Examined{PID: m.Identifier, Checksum: m.Checksum}, nil
		}
		if first = cmp.Or(first, err); errors.Is(err, dataone.IdentifierNotUnique) {
			return fsm.Examined{}, err
		}
	}
	return fsm.Examined{}, cmp.Or[error](first, dataone.Unavailable("no member node is there to take the metadata; `cairn nodes` lists them"))
}

func (s *Service) saveDraftOn(ctx context.Context, c *composition, n *fsm.Node, m *dataone.SystemMetadata, content []byte) error {
	request := auth.TicketRequest{Use: auth.Use{Purpose: auth.ToUpload}, Node: n.Identifier(), Key: auth.NewUploadKey()}
	ticket, err := s.cn.GiveTicket(ctx, c.Caller, c.Token, request)
	if err != nil {
		return err
	}
	probing, cancel := context.WithTimeout(ctx, 2*probePatience)
	defer cancel()
	if err := s.cn.Probe(probing, n); err != nil {
		return dataone.Unavailable("%s does not answer: %s", n.Identifier(), dataone.Describe(err))
	}
	config := client.Config{URLs: []string{n.Document.BaseURL}, Transport: s.cn.Transport, Token: func() string {
		return ticket.Token
	}}
	return client.New(config).SaveDraft(ctx, request.Key.Sign(m, true), bytes.NewReader(content))
}

// nodes returns those that may take the drafts. First come the one that was asked for, and those that have the dataset's other objects.
func (c *composition) nodes(v *fsm.View) (nodes []*fsm.Node) {
	wanted := []string{c.Node}
	for _, file := range c.Files {
		if d := v.ReadyDraft(c.Caller, file.ID); d != nil {
			wanted = append(wanted, d.Meta.AuthoritativeMemberNode)
			break
		}
	}
	rules := &dataone.SystemMetadata{ReplicationPolicy: c.Replication}
	if c.baseMetadata != nil {
		wanted = append(wanted, c.baseMetadata.Meta.AuthoritativeMemberNode)
		rules.ReplicationPolicy = cmp.Or(c.Replication, c.baseMetadata.Meta.ReplicationPolicy)
	}
	for _, n := range v.Nodes() {
		wanted = append(wanted, n.Identifier())
	}
	for _, id := range wanted {
		n, err := v.Node(id)
		if err == nil && n.Enrolled && n.Up() && !slices.Contains(nodes, n) && (id == c.Node || !access.Blocks(rules, id)) {
			nodes = append(nodes, n)
		}
	}
	return nodes
}
