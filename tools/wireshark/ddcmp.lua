-- A Wireshark dissector for DDCMP. It reads the captures of `ddcmp --capture` (link type USER0),
-- the synchronous framer's Ethernet packets, and TCP or UDP through "Decode As".
-- Load it with: wireshark -X lua_script:ddcmp.lua FILE

local ddcmp = Proto("ddcmp", "DEC Digital Data Communications Message Protocol")

local DATA, CONTROL, MAINT = 0x81, 0x05, 0x90
local HEADER_SIZE, CRC_SIZE = 8, 2
local FILL = { [0x96] = true, [0xff] = true, [0x00] = true }
local CONTROL_TYPES = { [1] = "ACK", [2] = "NAK", [3] = "REP", [6] = "STRT", [7] = "STACK" }
local NAK_REASONS = {
  [1] = "header CRC error", [2] = "data CRC error", [3] = "REP response", [8] = "no buffer",
  [9] = "receiver overrun", [16] = "message too long", [17] = "header format error",
}

-- For each MOP code: its name, and the fields that it always has, with their sizes.
local MOP_MESSAGES = {
  [0] = { "Memory Load with Transfer Address", { "load", 1 }, transfers = true },
  [1] = { "Dump Complete" },
  [2] = { "Memory Load", { "load", 1 }, { "address", 4 } },
  [4] = { "Request Memory Dump", { "address", 4 }, { "count", 2 } },
  [6] = { "Enter MOP Mode", { "password", 4 } },
  [8] = { "Request Program", { "device", 1 }, { "format", 1 } },
  [10] = { "Request Memory Load", { "load", 1 } },
  [12] = { "MOP Mode Running", { "device", 1 }, { "format", 1 }, { "memory", 4 } },
  [14] = { "Memory Dump Data", { "address", 4 } },
  [20] = { "Parameter Load with Transfer Address", { "load", 1 }, transfers = true },
  [24] = { "Loop Data" },
  [26] = { "Looped Data" },
}
local MOP_DEVICES = {
  [0] = "DP11", [2] = "DU11", [4] = "DL11", [10] = "DUP11", [12] = "DMC11", [18] = "DMP11", [34] = "DMV11",
  [36] = "DPV11", [40] = "DMR11",
}
local MOP_PROGRAMS = { [0] = "secondary loader", [1] = "tertiary loader", [2] = "system" }

local FRAMER_ETHERTYPE, FRAMER_COMMAND, SEND_RAW = 0x6006, 0x11, 3
local FRAMER_COMMANDS = { [0] = "status", [1] = "start", [2] = "stop", [3] = "send raw" }
local FRAMER_STATUSES = { [0] = "good", [1] = "header CRC error", [2] = "data CRC error", [3] = "too long" }

local fields = {
  frame = ProtoField.string("ddcmp.frame", "Frame"),
  count = ProtoField.uint16("ddcmp.count", "Count", base.DEC, nil, 0x3fff),
  reason = ProtoField.uint8("ddcmp.reason", "NAK reason", base.DEC, NAK_REASONS, 0x3f),
  select = ProtoField.bool("ddcmp.select", "SELECT (ends a turn)", 8, nil, 0x80),
  qsync = ProtoField.bool("ddcmp.qsync", "QSYNC", 8, nil, 0x40),
  resp = ProtoField.uint8("ddcmp.resp", "RESP"),
  num = ProtoField.uint8("ddcmp.num", "NUM"),
  address = ProtoField.uint8("ddcmp.address", "Station address"),
  header_crc = ProtoField.uint16("ddcmp.header_crc", "Header CRC", base.HEX),
  data = ProtoField.bytes("ddcmp.data", "Data"),
  data_crc = ProtoField.uint16("ddcmp.data_crc", "Data CRC", base.HEX),
  framer_status = ProtoField.uint16("ddcmp.framer.status", "Framer's status", base.DEC, FRAMER_STATUSES),
  framer_command = ProtoField.uint8("ddcmp.framer.command", "Framer command", base.DEC, FRAMER_COMMANDS),
  mop = ProtoField.string("ddcmp.mop", "MOP message"),
  mop_load = ProtoField.uint8("ddcmp.mop.load", "Load number"),
  mop_address = ProtoField.uint32("ddcmp.mop.address", "Address", base.OCT),
  mop_transfer = ProtoField.uint32("ddcmp.mop.transfer", "Transfer address", base.OCT),
  mop_count = ProtoField.uint16("ddcmp.mop.count", "Count"),
  mop_password = ProtoField.uint32("ddcmp.mop.password", "Password", base.HEX),
  mop_device = ProtoField.uint8("ddcmp.mop.device", "Device", base.DEC, MOP_DEVICES),
  mop_format = ProtoField.uint8("ddcmp.mop.format", "Format"),
  mop_program = ProtoField.uint8("ddcmp.mop.program", "Program", base.DEC, MOP_PROGRAMS),
  mop_memory = ProtoField.uint32("ddcmp.mop.memory", "Memory size"),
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

-- Adds the MOP message that the data holds, if it does, and gives its name.
local function add_mop(data, tree)
  local code, size = data(0, 1):uint(), data:len()
  local message = MOP_MESSAGES[code]
  if not message then return nil end
  local least = message.transfers and 5 or 1
  for index = 2, #message do least = least + message[index][2] end
  if size < least then return nil end
  local item, at = tree:add(fields.mop, data(), message[1]), 1
  for index = 2, #message do
    local name, length = message[index][1], message[index][2]
    item:add_le(fields["mop_" .. name], data(at, length))
    at = at + length
  end
  if code == 0 and size >= 10 then item:add_le(fields.mop_address, data(at, 4)) end
  if code == 8 and size > at then item:add(fields.mop_program, data(at, 1)) end
  if message.transfers then item:add_le(fields.mop_transfer, data(size - 4, 4)) end
  return message[1]
end

-- With `unchecked`, the CRCs are not made yet, and `length` counts a last one that may be absent.
local function add_frame(tvb, bytes, at, length, tree, unchecked)
  local start, type, second, resp, num, address = bytes:byte(at + 1, at + 6)
  local name = start == DATA and "DATA" or start == MAINT and "MAINT" or CONTROL_TYPES[type] or "unknown control type"
  local item = tree:add(ddcmp, tvb(at, math.min(length, #bytes - at)), "DDCMP " .. name)
  item:add(fields.frame, tvb(at, 1), name)
  local summary = address == 1 and name or "station " .. address .. " " .. name
  -- The other kinds always have SELECT.
  local turn = second >= 0x80 and name ~= "STRT" and name ~= "STACK" and name ~= "MAINT" and " SELECT" or ""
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
  if start == CONTROL then return summary .. turn end

  local count = length - HEADER_SIZE - CRC_SIZE
  if count > 0 then item:add(fields.data, tvb(at + HEADER_SIZE, count)) end
  summary = summary .. " length=" .. count .. turn
  if not unchecked then
    local crc = item:add_le(fields.data_crc, tvb(at + length - CRC_SIZE, CRC_SIZE))
    if not crc_is_good(bytes, at + HEADER_SIZE, count + CRC_SIZE) then
      crc:add_proto_expert_info(experts.bad_data)
      return summary .. " [data CRC error]"
    end
  end
  local mop = start == MAINT and count > 0 and add_mop(tvb(at + HEADER_SIZE, count):tvb(), item)
  return mop and summary .. ": " .. mop or summary
end

-- Adds every frame of a stretch of the line, and gives their summary.
local function add_frames(tvb, pinfo, tree)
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
  return #summaries > 0 and table.concat(summaries, ", ") or "fill or part of a frame"
end

function ddcmp.dissector(tvb, pinfo, tree)
  pinfo.cols.protocol = "DDCMP"
  if pinfo.port_type == 0 then
    pinfo.cols.src = pinfo.p2p_dir == 0 and "us" or "peer"
    pinfo.cols.dst = pinfo.p2p_dir == 0 and "peer" or "us"
  end
  pinfo.cols.info = add_frames(tvb, pinfo, tree)
  return tvb:len()
end

-- What goes to the framer is a command, or a frame whose CRCs it will make.
local function add_to_framer(payload, pinfo, tree)
  local bytes = payload:raw()
  local first, second = bytes:byte(1, 2)
  if first == FRAMER_COMMAND then
    tree:add(ddcmp, payload(), "DDCMP framer"):add(fields.framer_command, payload(1, 1))
    if second == SEND_RAW and #bytes > 2 then return add_frames(payload(2):tvb(), pinfo, tree) end
    return "framer command: " .. (FRAMER_COMMANDS[second] or "unknown")
  end
  local size = HEADER_SIZE + ((first == CONTROL or #bytes < 3) and 0 or payload(1, 2):le_uint() % 0x4000)
  if #bytes < size then return add_frames(payload, pinfo, tree) end
  return add_frame(payload, bytes, 0, first == CONTROL and size or size + CRC_SIZE, tree, true)
end

-- What comes from it is a status word, and then a frame or a report.
local function add_from_framer(payload, pinfo, tree)
  local status = payload(0, 2):le_uint()
  local item = tree:add(ddcmp, payload(0, 2), "DDCMP framer"):add_le(fields.framer_status, payload(0, 2))
  if status == 1 or status == 2 then item:add_proto_expert_info(status == 1 and experts.bad_header or experts.bad_data) end
  local verdict = status == 0 and "" or " [framer: " .. (FRAMER_STATUSES[status] or "unknown status") .. "]"
  if payload:len() == 2 then return "no frame" .. verdict end
  if status == 0 and payload(2, 1):uint() == FRAMER_COMMAND then return "framer report" end
  return add_frames(payload(2):tvb(), pinfo, tree) .. verdict
end

local framer = Proto("ddcmp_framer", "DDCMP synchronous framer")

function framer.dissector(tvb, pinfo, tree)
  local length = tvb:len() < 4 and 0 or math.min(tvb(0, 2):le_uint(), tvb:len() - 2)
  if length < 2 then return 0 end
  local payload = tvb(2, length):tvb()
  local first = payload(0, 1):uint()
  local is_sent = first == FRAMER_COMMAND or first == DATA or first == CONTROL or first == MAINT
  pinfo.cols.protocol = "DDCMP"
  pinfo.cols.info = is_sent and "sent " .. add_to_framer(payload, pinfo, tree)
    or "received " .. add_from_framer(payload, pinfo, tree)
  return tvb:len()
end

DissectorTable.get("ethertype"):add(FRAMER_ETHERTYPE, framer)
DissectorTable.get("wtap_encap"):add((wtap_encaps or wtap).USER0, ddcmp)
DissectorTable.get("tcp.port"):add_for_decode_as(ddcmp)
DissectorTable.get("udp.port"):add_for_decode_as(ddcmp)
