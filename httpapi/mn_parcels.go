package httpapi

import (
	"cmp"
	"errors"
	"io"
	"slices"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/auth"
	"github.com/cairn-federation/cairn/internal/mn/member"
	"github.com/cairn-federation/cairn/internal/protocol/form"
	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
	"github.com/cairn-federation/cairn/internal/protocol/parcel"
	"github.com/cairn-federation/cairn/internal/store/blob"
)

const (
	// parcelCost is the memory for working on a parcel's objects all at once.
	parcelCost = 6 << 20
	// movingCost is that for its metadata while its bytes come or go, which may take long.
	movingCost = 2 << 20
	// parcelPiece is how much of an answer is sent at a time.
	parcelPiece = 128 << 10
)

var errParcelLimit = dataone.InvalidRequest.Errorf("a parcel has at most %d objects, each of up to %d MiB with %d KiB of system metadata; send the others alone",
	parcel.MaxObjects, parcel.MaxObject>>20, parcel.MaxMetadata>>10)

func (a *mnAPI) parcelRoutes() []route {
	return []route{
		{api: v2, pattern: "POST " + parcel.PathCreate, name: "Cairn.batchCreate", least: signedIn, body: parcelBody,
			action: "create objects", params: "~" + plainBytes, returns: "JSON", handle: func(c *call) error { return a.storeParcel(c, false) }},
		{api: v2, pattern: "POST " + parcel.PathDraft, name: "Cairn.batchDrafts", least: signedIn, body: parcelBody,
			action: "upload drafts", params: "~" + plainBytes, returns: "JSON", handle: func(c *call) error { return a.storeParcel(c, true) }},
		{api: v2, pattern: "POST " + parcel.PathGet, name: "Cairn.batchGet", least: anyone, body: parcelListBody,
			params: "=ids", returns: "Bytes", handle: a.sendParcel},
		{api: v2, pattern: "POST " + mnproto.PathReplicate, name: "Cairn.batchReplicate", least: coordinatingNode, body: accountBody,
			params: "=order", returns: "JSON", traits: betweenNodes, handle: answering(a.replicateParcel)},
		{api: v2, pattern: "POST " + mnproto.PathRefresh, name: "Cairn.batchRefresh", least: coordinatingNode, body: accountBody,
			params: "=pids", returns: "JSON", traits: betweenNodes, handle: answering(a.refreshAll)},
		{api: v2, pattern: "POST " + mnproto.PathVerifyDrafts, name: "Cairn.batchVerify", least: coordinatingNode,
			body:   accountBody,
			params: "=pids", returns: "JSON", traits: betweenNodes, handle: answering(a.verifyDrafts)},
	}
}

func (a *mnAPI) storeParcel(c *call, asDrafts bool) error {
	if err := a.mayUpload(c); err != nil {
		return err
	}
	if err := c.spend(movingCost); err != nil {
		return err
	}
	c.form = map[string][]byte{}
	var uploads []member.Upload
	for frames := c.longBody(); ; {
		m, err := readParcelMetadata(frames)
		switch {
		case errors.Is(err, io.EOF):
			return a.createAll(c, uploads, asDrafts)
		case err != nil:
			return inObject(len(uploads), err)
		case len(uploads) == parcel.MaxObjects:
			return errParcelLimit
		}
		stage, err := a.mn.Stage(c.ctx())
		if err != nil {
			return blob.Exception(err)
		}
		defer stage.Discard()
		upload := member.Upload{Meta: m, Intake: &blob.Intake{Stage: stage}}
		if err := takeFrame(frames, upload); err != nil {
			return inObject(len(uploads), err)
		}
		uploads = append(uploads, upload)
	}
}

// readParcelMetadata returns io.EOF at the parcel's end.
func readParcelMetadata(frames io.Reader) (*dataone.SystemMetadata, error) {
	switch length, err := parcel.ReadLength(frames); {
	case errors.Is(err, io.EOF):
		return nil, err
	case err != nil:
		return nil, form.Cut(err)
	case length > parcel.MaxMetadata:
		return nil, errParcelLimit
	default:
		document := make([]byte, length)
		if _, err := io.ReadFull(frames, document); err != nil {
			return nil, form.Cut(err)
		}
		return parseSystemMetadata(document)
	}
}

func takeFrame(frames io.Reader, upload member.Upload) error {
	length, err := parcel.ReadLength(frames)
	switch {
	case err != nil:
		return form.Cut(err)
	case length > parcel.MaxObject:
		return errParcelLimit
	case length != upload.Meta.Size:
		return dataone.InvalidSystemMetadata.Errorf("size is %d, but the frame has %d bytes", upload.Meta.Size, length).About(upload.Meta.Identifier)
	}
	readErr, writeErr := upload.Take(io.LimitReader(frames, length), upload.Meta)
	if writeErr == nil && upload.Size() < length {
		return form.Cut(cmp.Or(readErr, io.ErrUnexpectedEOF))
	}
	return blob.Exception(writeErr)
}

func inObject(index int, err error) error {
	if refusal, refused := errors.AsType[*dataone.Error](err); refused {
		return refusal.Name.Errorf("in object %d of the parcel: %s", index+1, refusal.Description)
	}
	return err
}

func (a *mnAPI) createAll(c *call, uploads []member.Upload, asDrafts bool) error {
	c.takeTime()
	if err := c.spend(parcelCost); err != nil {
		return err
	}
	outcomes := a.mn.CreateAll(c.ctx(), c.client, uploads, asDrafts)
	answer := parcel.Outcomes{Results: make([]*dataone.Error, len(outcomes))}
	for i, err := range outcomes {
		if err != nil {
			answer.Results[i] = c.exception(err)
		}
	}
	return replyJSON(c, answer)
}

func (a *mnAPI) sendParcel(c *call) error {
	pids := c.batch()
	if len(pids) > parcel.MaxObjects {
		return errParcelLimit
	}
	for _, pid := range pids {
		c.note(dataone.CheckIdentifier(pid))
	}
	if c.note(c.spend(parcelCost)); c.err != nil {
		return c.err
	}
	objects, err := a.mn.AuthorizeAll(c.ctx(), c.client, pids)
	if err != nil {
		return err
	}
	c.keepOnly(movingCost)
	c.w.Header().Set("Content-Type", plainBytes)
	c.attach("parcel")
	c.answered = true
	piece := make([]byte, 0, 2*parcelPiece)
	for i, held := range objects {
		if piece = a.appendFrame(c, piece, held); len(piece) < parcelPiece && i < len(objects)-1 {
			continue
		}
		(&deadlineWriter{ResponseWriter: c.w}).extend(1 + parcel.MaxObject/stride)
		if err := c.write(piece); err != nil {
			return err
		}
		piece = piece[:0]
	}
	return nil
}

func (a *mnAPI) appendFrame(c *call, piece []byte, held member.Held) []byte {
	if held.SystemMetadata == nil || held.Size > parcel.MaxObject {
		return parcel.AppendLength(piece, parcel.LeftOut)
	}
	longer := slices.Grow(parcel.AppendLength(piece, held.Size), int(held.Size))
	content := longer[len(longer):][:held.Size]
	if !a.mn.ReadWhole(c.ctx(), held, content) {
		return parcel.AppendLength(piece, parcel.LeftOut)
	}
	if c.client.Addressed.Role != auth.Transfer {
		a.mn.LogRead(c.client, held, false)
	}
	return longer[:len(longer)+len(content)]
}

func (a *mnAPI) replicateParcel(c *call, order mnproto.ParcelOrder) ([]bool, error) {
	if len(order.Items) > parcel.MaxObjects {
		return nil, errParcelLimit
	}
	c.takeTime()
	c.endLease() // the leader bounds these, and the source may be waiting for this node's own parcels
	return a.mn.ReplicateAll(c.ctx(), order)
}

var errTooManyPIDs = dataone.InvalidRequest.Errorf("this message may hold %d entries", mnproto.MaxHoldings)

func (a *mnAPI) refreshAll(c *call, pids []string) ([]bool, error) {
	if len(pids) > mnproto.MaxHoldings {
		return nil, errTooManyPIDs
	}
	return a.mn.RefreshAll(c.ctx(), pids), nil
}

func (a *mnAPI) verifyDrafts(c *call, pids []string) ([]bool, error) {
	if len(pids) > mnproto.MaxHoldings {
		return nil, errTooManyPIDs
	}
	c.takeTime()
	return a.mn.VerifyDrafts(c.ctx(), pids), nil
}
