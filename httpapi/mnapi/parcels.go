package mnapi

import (
	"cmp"
	"errors"
	"io"
	"slices"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/httpapi"
	"github.com/cairn-federation/cairn/internal/auth"
	"github.com/cairn-federation/cairn/internal/mn/member"
	"github.com/cairn-federation/cairn/internal/protocol/form"
	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
	"github.com/cairn-federation/cairn/internal/protocol/parcel"
	"github.com/cairn-federation/cairn/internal/protocol/spool"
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

var errParcelLimit = dataone.InvalidRequest.Errorf("a parcel has at most %d objects, "+
	"each of up to %d MiB with %d KiB of system metadata; send the others alone",
	parcel.MaxObjects, parcel.MaxObject>>20, parcel.MaxMetadata>>10)

type parcelRoutes struct{ *mnAPI }

func (a parcelRoutes) table() []route {
	return []route{
		{API: httpapi.V2, Pattern: "POST " + parcel.PathCreate, Name: "Cairn.batchCreate", Least: httpapi.SignedIn,
			Body: httpapi.ParcelBody, Action: "create objects", Params: "~" + httpapi.PlainBytes, Returns: "JSON",
			Handle: func(c *call) error { return a.storeParcel(c, false) }},
		{API: httpapi.V2, Pattern: "POST " + parcel.PathDraft, Name: "Cairn.batchDrafts", Least: httpapi.SignedIn,
			Body: httpapi.ParcelBody, Action: "upload drafts", Params: "~" + httpapi.PlainBytes, Returns: "JSON",
			Handle: func(c *call) error { return a.storeParcel(c, true) }},
		{API: httpapi.V2, Pattern: "POST " + parcel.PathGet, Name: "Cairn.batchGet", Least: httpapi.Anyone,
			Body: httpapi.ParcelListBody, Params: "=ids", Returns: "Bytes", Handle: a.sendParcel},
		{API: httpapi.V2, Pattern: "POST " + mnproto.PathReplicate, Name: "Cairn.batchReplicate",
			Least: httpapi.CoordinatingNode, Body: httpapi.InventoryBody, Params: "=order", Returns: "JSON",
			Traits: httpapi.BetweenNodes, Handle: httpapi.JSONHandler(a.replicateParcel)},
		{API: httpapi.V2, Pattern: "POST " + mnproto.PathRefresh, Name: "Cairn.batchRefresh",
			Least: httpapi.CoordinatingNode, Body: httpapi.InventoryBody, Params: "=pids", Returns: "JSON",
			Traits: httpapi.BetweenNodes, Handle: httpapi.JSONHandler(a.refreshAll)},
		{API: httpapi.V2, Pattern: "POST " + mnproto.PathVerifyDrafts, Name: "Cairn.batchVerify",
			Least: httpapi.CoordinatingNode, Body: httpapi.InventoryBody, Params: "=pids", Returns: "JSON",
			Traits: httpapi.BetweenNodes, Handle: httpapi.JSONHandler(a.verifyDrafts)},
	}
}

func (a parcelRoutes) storeParcel(c *call, asDrafts bool) error {
	if err := a.mayUpload(c); err != nil {
		return err
	}
	if err := c.ReserveMemory(movingCost); err != nil {
		return err
	}
	c.Form = map[string][]byte{}
	var uploads []member.Upload
	for frames := c.LongBody(); ; {
		m, err := readParcelMetadata(frames)
		switch {
		case errors.Is(err, io.EOF):
			return a.createAll(c, uploads, asDrafts)
		case err != nil:
			return inObject(len(uploads), err)
		case len(uploads) == parcel.MaxObjects:
			return errParcelLimit
		}
		stage, err := a.mn.Stage(c.Context())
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
		return httpapi.ParseSystemMetadata(document)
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
		return dataone.InvalidSystemMetadata.Errorf("size is %d, but the frame has %d bytes", upload.Meta.Size,
			length).About(upload.Meta.Identifier)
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

func (a parcelRoutes) createAll(c *call, uploads []member.Upload, asDrafts bool) error {
	c.ClearWriteDeadline()
	if err := c.ReserveMemory(parcelCost); err != nil {
		return err
	}
	outcomes := a.mn.CreateAll(c.Context(), c.client, uploads, asDrafts)
	answer := parcel.Outcomes{Results: make([]*dataone.Error, len(outcomes))}
	for i, err := range outcomes {
		if err != nil {
			answer.Results[i] = c.Exception(err)
		}
	}
	return c.ReplyJSON(answer)
}

func (a parcelRoutes) sendParcel(c *call) error {
	pids := c.ReadBatch()
	if len(pids) > parcel.MaxObjects {
		return errParcelLimit
	}
	for _, pid := range pids {
		c.NoteError(dataone.CheckIdentifier(pid))
	}
	if c.NoteError(c.ReserveMemory(parcelCost)); c.Err != nil {
		return c.Err
	}
	objects, err := a.mn.AuthorizeAll(c.Context(), c.client, pids)
	if err != nil {
		return err
	}
	c.ShrinkMemory(movingCost)
	c.Writer.Header().Set("Content-Type", httpapi.PlainBytes)
	c.Attach("parcel")
	c.Answered = true
	piece := make([]byte, 0, 2*parcelPiece)
	for i, held := range objects {
		if piece = a.appendFrame(c, piece, held); len(piece) < parcelPiece && i < len(objects)-1 {
			continue
		}
		c.ExtendWriteDeadline(1 + parcel.MaxObject/httpapi.Stride)
		if err := c.SendPart(piece); err != nil {
			return err
		}
		piece = piece[:0]
	}
	return nil
}

func (a parcelRoutes) appendFrame(c *call, piece []byte, held member.Held) []byte {
	if held.SystemMetadata == nil || held.Size > parcel.MaxObject {
		return parcel.AppendLength(piece, parcel.LeftOut)
	}
	longer := slices.Grow(parcel.AppendLength(piece, held.Size), int(held.Size))
	content := longer[len(longer):][:held.Size]
	if !a.mn.ReadWhole(c.Context(), held, content) {
		return parcel.AppendLength(piece, parcel.LeftOut)
	}
	if c.client.Addressed.Role != auth.Transfer {
		a.mn.LogRead(c.client, held, spool.SentWhole)
	}
	return longer[:len(longer)+len(content)]
}

func (a parcelRoutes) replicateParcel(c *call, order mnproto.ParcelOrder) ([]bool, error) {
	if len(order.Items) > parcel.MaxObjects {
		return nil, errParcelLimit
	}
	c.ClearWriteDeadline()
	c.ReleaseMemory() // the leader bounds these, and the source may be waiting for this node's own parcels
	return a.mn.ReplicateAll(c.Context(), order)
}

var errTooManyPIDs = dataone.InvalidRequest.Errorf("this message may hold %d entries", mnproto.MaxHoldings)

func (a parcelRoutes) refreshAll(c *call, pids []string) ([]bool, error) {
	if len(pids) > mnproto.MaxHoldings {
		return nil, errTooManyPIDs
	}
	return a.mn.RefreshAll(c.Context(), pids), nil
}

func (a parcelRoutes) verifyDrafts(c *call, pids []string) ([]bool, error) {
	if len(pids) > mnproto.MaxHoldings {
		return nil, errTooManyPIDs
	}
	c.ClearWriteDeadline()
	return a.mn.VerifyDrafts(c.Context(), pids), nil
}
