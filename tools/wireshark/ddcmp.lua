-- A Wireshark dissector for DDCMP. It reads the captures of `ddcmp --capture` (link type USER0),
-- and TCP or UDP through "Decode As". Load it with: wireshark -X lua_script:ddcmp.lua FILE

local ddcmp = Proto("ddcmp", "DEC Digital Data Communications Message Protocol")

local DATA, CONTROL, MAINT = 0x81, 0x05, 0x90
local HEADER_SIZE, CRC_SIZE = 8, 2
local FILL = { [0x96] = true, [0xff] = true, [0x00] = true }
local CONTROL_TYPES = { [1] = "ACK", [2] = "NAK", [3] = "REP", [6] = "STRT", [7] = "STACK" }
local NAK_REASONS = {
  [1] = "header CRC error", [2] = "data CRC error", [3] = "REP response", [8] = "no buffer",
  [9] = "receiver overrun", [16] = "message too long", [17] = "header format error",
}

local fields = {
  frame = ProtoField.string("ddcmp.frame", "Frame"),
  count = ProtoField.uint16("ddcmp.count", "Count", base.DEC, nil, 0x3fff),
  reason = ProtoField.uint8("ddcmp.reason", "NAK reason", base.DEC, NAK_REASONS, 0x3f),
  select = ProtoField.bool("ddcmp.select", "SELECT", 8, nil, 0x80),
  qsync = ProtoField.bool("ddcmp.qsync", "QSYNC", 8, nil, 0x40),
  resp = ProtoField.uint8("ddcmp.resp", "RESP"),
  num = ProtoField.uint8("ddcmp.num", "NUM"),
  address = ProtoField.uint8("ddcmp.address", "Address"),
  header_crc = ProtoField.uint16("ddcmp.header_crc", "Header CRC", base.HEX),
  data = ProtoField.bytes("ddcmp.data", "Data"),
  data_crc = ProtoField.uint16("ddcmp.data_crc", "Data CRC", base.HEX),
}
ddcmp.fields = fields

local experts = {
  bad_header = ProtoExpert.new("ddcmp.bad_header", "Header CRC error", expert.group.CHECKSUM, expert.severity.ERROR),
  bad_data = ProtoExpert.new("ddcmp.bad_data", "Data CRC error", expert.group.CHECKSUM, expert.severity.ERROR),
  cut_short = ProtoExpert.new("ddcmp.cut_short", "Frame cut short", expert.group.MALFORMED, expert.severity.ERROR),
  nak = ProtoExpert.new("ddcmp.nak", "NAK", expert.group.SEQUENCE, expert.severity.WARN),
}
ddcmp.experts = experts

local CRC_TABLE = {}
for byte = 0, 255 do
  local crc = byte
  for _ = 1, 8 do
    crc = bit.bxor(bit.rshift(crc, 1), bit.band(crc, 1) * 0xa001)
  end
  CRC_TABLE[byte] = crc
end

-- A block followed by its CRC gives 0.
local function crc_is_good(bytes, at, length)
  local crc = 0
  for index = at + 1, at + length do
    crc = bit.bxor(bit.rshift(crc, 8), CRC_TABLE[bit.band(bit.bxor(crc, bytes:byte(index)), 0xff)])
  end
  return crc == 0
end

local function add_frame(tvb, bytes, at, length, tree)
  local start, type, second, resp, num = bytes:byte(at + 1, at + 5)
  local name = start == DATA and "DATA" or start == MAINT and "MAINT" or CONTROL_TYPES[type] or "unknown control type"
  local item = tree:add(ddcmp, tvb(at, length), "DDCMP " .. name)
  item:add(fields.frame, tvb(at, 1), name)
  local summary = name
  if start ~= CONTROL then item:add_le(fields.count, tvb(at + 1, 2)) end
  item:add(fields.select, tvb(at + 2, 1))
  item:add(fields.qsync, tvb(at + 2, 1))
  if name == "DATA" or name == "REP" then
    item:add(fields.num, tvb(at + 4, 1))
    summary = summary .. " num=" .. num
  end
  if name == "DATA" or name == "ACK" or name == "NAK" then
    item:add(fields.resp, tvb(at + 3, 1))
    summary = summary .. " resp=" .. resp
  end
  if name == "NAK" then
    item:add(fields.reason, tvb(at + 2, 1)):add_proto_expert_info(experts.nak)
    summary = summary .. " (" .. (NAK_REASONS[second % 64] or "unknown reason") .. ")"
  end
  item:add(fields.address, tvb(at + 5, 1))
  item:add_le(fields.header_crc, tvb(at + 6, CRC_SIZE))
  if start == CONTROL then return summary end

  local count = length - HEADER_SIZE - CRC_SIZE
  if count > 0 then item:add(fields.data, tvb(at + HEADER_SIZE, count)) end
  local crc = item:add_le(fields.data_crc, tvb(at + length - CRC_SIZE, CRC_SIZE))
  summary = summary .. " length=" .. count
  if crc_is_good(bytes, at + HEADER_SIZE, count + CRC_SIZE) then return summary end
  crc:add_proto_expert_info(experts.bad_data)
  return summary .. " [data CRC error]"
end

function ddcmp.dissector(tvb, pinfo, tree)
  local bytes, at, summaries, searching = tvb:raw(), 0, {}, false
  local function fault(info, text)
    tree:add(ddcmp, tvb(at), "DDCMP " .. text):add_proto_expert_info(info)
    summaries[#summaries + 1] = "[" .. text .. "]"
  end
  while at < #bytes do
    local start = bytes:byte(at + 1)
    local length = (start == DATA or start == MAINT or start == CONTROL) and HEADER_SIZE or 0
    if length > 0 and at + length <= #bytes then
      if not crc_is_good(bytes, at, HEADER_SIZE) then
        length = 0
      elseif start ~= CONTROL then
        length = length + tvb(at + 1, 2):le_uint() % 0x4000 + CRC_SIZE
      end
    end
    if length == 0 then
      if not (searching or FILL[start]) then
        fault(experts.bad_header, "header CRC error")
        searching = true
      end
      at = at + 1
    elseif at + length <= #bytes then
      summaries[#summaries + 1] = add_frame(tvb, bytes, at, length, tree)
      at, searching = at + length, false
    else
      if pinfo.can_desegment > 0 then
        pinfo.desegment_offset, pinfo.desegment_len = at, DESEGMENT_ONE_MORE_SEGMENT
      elseif not searching then
        fault(experts.cut_short, "cut short")
      end
      break
    end
  end
  pinfo.cols.protocol = "DDCMP"
  if pinfo.port_type == 0 then
    pinfo.cols.src = pinfo.p2p_dir == 0 and "us" or "peer"
    pinfo.cols.dst = pinfo.p2p_dir == 0 and "peer" or "us"
  end
  pinfo.cols.info = #summaries > 0 and table.concat(summaries, ", ") or "fill or part of a frame"
  return #bytes
end

DissectorTable.get("wtap_encap"):add((wtap_encaps or wtap).USER0, ddcmp)
DissectorTable.get("tcp.port"):add_for_decode_as(ddcmp)
DissectorTable.get("udp.port"):add_for_decode_as(ddcmp)
